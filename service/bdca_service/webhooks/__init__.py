"""Calling a URL when a job ends, as the Standard Webhooks specification describes."""
