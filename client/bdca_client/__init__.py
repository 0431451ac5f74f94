"""A client for the bdca service."""
