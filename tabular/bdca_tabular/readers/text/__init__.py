"""Text files: their encoding, their dialect, and splitting them into cells."""
