"""BDCA+ for difference-of-convex problems, and a tuned form of it for clustering."""
