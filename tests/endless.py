"""Options for a job that a test can be sure to catch while it runs."""

# So large a ρ damps each DC step to almost nothing, and no step is short enough to stop at.
ENDLESS = {"k": 3, "algorithm": "dca", "params": {"rho": 1e6, "eps1": 0}}
