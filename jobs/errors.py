"""Why the store could not do what it was asked. Each message is fit to show to a caller."""


class StoreError(Exception):
    """The base of the errors below."""


class UnknownJob(StoreError):
    """No such job, or it is someone else's, or it was deleted."""


class ExpiredJob(StoreError):
    """The job ended longer ago than the retention time."""


class UnknownDataset(StoreError):
    """No such data set, or it is someone else's, or it was deleted or has expired."""


class IdempotencyConflict(StoreError):
    """The key was already used for a different request."""


class QueueFull(StoreError):
    """Too many jobs are queued to take another."""


class StoreFull(StoreError):
    """Redis is short of memory, or cannot write to its disk."""


class StoreUnavailable(StoreError):
    """Redis did not answer in time."""
