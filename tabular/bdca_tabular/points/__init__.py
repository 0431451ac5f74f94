"""From the chosen columns to the solver's points: gaps, weights, transforms and warm starts."""
