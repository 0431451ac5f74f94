"""A job's plots. `sources` gathers what a plot shows; the other modules draw, with matplotlib."""
