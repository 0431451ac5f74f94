"""The reasons for refusing a request that only HTTP has."""

from bdca_tabular.messages import Refusal


class Malformed(Refusal):
    """The request cannot be read at all."""


class Unauthorized(Refusal):
    """The request has no valid API key."""


class Forbidden(Refusal):
    """The request comes from an origin or names a host that is not allowed."""


class TooSlow(Refusal):
    """The body did not arrive in time."""


class Unsupported(Refusal):
    """The body has a media type or an encoding that the route does not take."""
