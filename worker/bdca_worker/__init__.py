"""The Celery worker: it claims a part of a job, runs the solver and reports progress."""
