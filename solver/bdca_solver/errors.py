"""The errors that blame the caller or the cluster. Any other is a fault of ours."""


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


class RowError(InputError):
    """One row of an array is unfit. A shard's rows are counted anew among all rows."""

    def __init__(self, name: str, row: int, column: int | None, fault: str) -> None:
        super().__init__(name, row, column, fault)

    def __str__(self) -> str:
        name, row, column, fault = self.args
        return f"{name}[{row}{'' if column is None else f', {column}'}] {fault}"

    def after(self, rows: int) -> "RowError":
        name, row, column, fault = self.args
        return RowError(name, rows + row, column, fault)


class CancelledError(Exception):
    """The caller cancelled work on shards before it had anything to show."""


class DaskError(RuntimeError):
    """The Dask cluster cannot do the work. The message says why."""


class DaskUnavailableError(DaskError):
    """Its scheduler is absent, was lost, or has no workers. Another attempt may succeed."""
