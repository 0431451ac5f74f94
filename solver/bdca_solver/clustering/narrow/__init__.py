"""Data of few columns: points in blocks and tiles, all in double precision."""
