"""Finding the table among the titles, units, notes and totals of a text file or a sheet."""
