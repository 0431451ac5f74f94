"""The reasons for which the store refuses a call."""

from bdca_tabular.messages import Refusal


class NotFound(Refusal):
    """The caller has no job or data set of that id."""


class Conflict(Refusal):
    """The job's state or kind does not have what was asked for."""


class Expired(Refusal):
    """What was asked for existed, but its retention time has passed."""


class Lost(Refusal):
    """A record names a blob that is missing or damaged."""


class Busy(Refusal):
    """There is too much work at the moment; the same call may succeed later."""


class Unavailable(Refusal):
    """The store cannot be reached or is full; the same call may succeed later."""


class BlobsUnavailable(Unavailable):
    """It is the blob store, and not Redis, that cannot be reached or is full."""


class BadSetting(ValueError):
    """A variable with which a process cannot start. The message never shows its value."""

    def __init__(self, name: str, reason: str) -> None:
        super().__init__(f"{name} is not valid: {reason}")
