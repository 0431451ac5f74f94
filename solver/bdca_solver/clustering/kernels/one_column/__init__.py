"""The dynamic programme for data of one column."""
