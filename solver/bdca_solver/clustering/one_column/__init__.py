"""The proven optimum for data of one column, by dynamic programming."""
