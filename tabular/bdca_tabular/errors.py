"""The reasons for which a table or its options are refused."""


class Refusal(Exception):
    """A stable `code` for programs, and a `detail` that names the cause for people."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


class Invalid(Refusal):
    """The data or the options are unfit."""


class TooLarge(Refusal):
    """The data is over a limit."""
