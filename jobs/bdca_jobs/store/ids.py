"""Random ids, for jobs, bundles, claims and workers."""

import secrets


def new_id() -> str:
    return secrets.token_hex(12)
