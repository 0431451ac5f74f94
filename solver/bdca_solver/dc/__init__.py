"""The published algorithms, for any difference-of-convex problem."""
