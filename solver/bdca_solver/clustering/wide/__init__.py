"""Nearest centres for data of many columns, by matrix products and shortlists."""
