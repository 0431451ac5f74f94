"""The limits on a job's clusters, and the arithmetic that refuses them before it is queued.

The solver does the same arithmetic for its own callers. The API cannot import it.
"""

from typing import Annotated, Any, NoReturn

import numpy as np
from pydantic import Field

from bdca_jobs.specs.base import Count
from bdca_solver.arrays import Floats
from bdca_tabular.documents import Strict
from bdca_tabular.messages import Invalid

_ROUNDING = 1e-12
"""A cluster may exceed `max_weight` by this share, so that 0.1 + 0.2 fits into 0.3."""


class ClusterLimits(Strict):
    min_size: Annotated[int, Field(ge=0, lt=2**53)] | None = None
    """For `auto`: the least number of rows in a cluster."""
    max_size: Count | None = None
    """For `auto`: the greatest number of rows in a cluster."""
    equal_sizes: bool | None = None
    """For `auto`: if true, the clusters' sizes differ by one at most."""
    max_weight: Annotated[float, Field(gt=0)] | None = None
    """For `auto`: the greatest total of `weights` in a cluster. Without them, a row weighs 1."""

    def cluster_limits(self) -> dict[str, Any]:
        """Those in force, by name."""
        given = {name: getattr(self, name) for name in ClusterLimits.model_fields}
        return {name: value for name, value in given.items() if value}

    def require_feasible(self, k: int, rows: int, weights: Floats | None, dropped: int) -> None:
        """Refuse limits that k clusters cannot keep. `rows` and `weights` leave out the dropped."""
        all_rows = f"the {rows} rows" + (f" that remain of {rows + dropped}" if dropped else "")
        least, most = self.min_size or 0, self.max_size or rows
        if k * least > rows:
            _refuse(f"k × min_size = {k} × {least} = {k * least} is more than {all_rows}")
        if k * most < rows:
            _refuse(f"k × max_size = {k} × {most} = {k * most} is less than {all_rows}")
        if self.max_weight is not None:
            weights = np.ones(rows) if weights is None else weights
            _require_room(k, self.max_weight, weights, rows // k if self.equal_sizes else least)


def _require_room(k: int, limit: float, weights: Floats, min_size: int) -> None:
    allowed, total, heaviest = limit * (1 + _ROUNDING), weights.sum(), weights.max()
    if k * allowed < total:
        _refuse(
            f"k × max_weight = {k} × {limit:.12g} = {k * limit:.12g} is less than the total "
            f"weight, {total:.12g}"
        )
    others = max(min_size - 1, 0)
    if (needed := heaviest + np.partition(weights, others)[:others].sum()) > allowed:
        company = f" and the {others} lightest together weigh" if others else " weighs"
        _refuse(
            f"the heaviest row{company} {needed:.12g}, which is more than max_weight = {limit:.12g}"
        )
    rows = int(np.count_nonzero(weights))
    most = int(min(allowed, total) / heaviest)
    if np.count_nonzero(weights == heaviest) == rows and k * most < rows and allowed < total:
        _refuse(
            f"max_weight = {limit:.12g} has room for {most} rows of weight {heaviest:.12g}, and "
            f"k × {most} = {k * most} is less than the {rows} rows"
        )


def _refuse(reason: str) -> NoReturn:
    raise Invalid("infeasible", f"The limits cannot be met: {reason}.")
