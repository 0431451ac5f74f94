"""A data set as it is stored, and its way to the solver's points and back."""
