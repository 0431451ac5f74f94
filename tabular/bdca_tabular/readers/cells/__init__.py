"""From blocks of cells to the columns of a table, whichever format the cells came from."""
