"""The one error that blames the caller."""


class InputError(ValueError):
    """The data, the options or the problem's functions are unfit. The message says how."""
