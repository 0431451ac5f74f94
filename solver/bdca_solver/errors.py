"""The errors that blame the caller. Any other is a fault of ours."""


class InputError(ValueError):
    """The data, the options or the problem's functions are unfit. The message says how."""


class TooFewPointsError(InputError):
    """There are fewer distinct points of positive weight than clusters."""

    def __init__(self, k: int, distinct: int) -> None:
        super().__init__(k, distinct)
        self.k = k
        self.distinct = distinct

    def __str__(self) -> str:
        return f"k is {self.k}, but {self.shortage}"

    @property
    def shortage(self) -> str:
        if self.distinct == 1:
            return "there is only 1 distinct point"
        return f"there are only {self.distinct} distinct points"


class InfeasibleError(InputError):
    """The limits on the clusters cannot be met, or no way to meet them was found."""
