"""The HTTP API: it validates requests, stores jobs and reads their results."""
