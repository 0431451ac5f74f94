"""The kinds of job, and the OpenAPI schema that describes them."""
