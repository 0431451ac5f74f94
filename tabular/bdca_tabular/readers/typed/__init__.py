"""Formats that mark their own rows and types. None of their rows is ever left out."""
