"""The compiled loops of clustering under limits. They allocate nothing and hold no GIL."""
