"""Reading the tables that users send, in the formats and dialects in which they have them."""

from tabular.readers.formats import read_table

__all__ = ["read_table"]
