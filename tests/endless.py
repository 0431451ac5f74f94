"""Options for a job that a test can be sure to catch while it runs."""

# So large a ρ damps each DC step to almost nothing, and no step is short enough to stop at.
# The time limit outlasts any test's patience, and frees the worker if a failed test leaves the job.
ENDLESS = {"k": 3, "algorithm": "dca", "params": {"rho": 1e8, "eps1": 0}, "time_limit_s": 300}
