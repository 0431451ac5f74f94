"""A table's columns: their kinds, which of them are used, and how they become numbers."""
