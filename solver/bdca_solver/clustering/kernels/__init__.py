"""What the compiled loops share. No kernel allocates, holds the GIL or starts a thread."""
