"""The solver's `Params` as a part of a request, in which any parameter may be left out."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from bdca_solver.dc.bases import BasisName
from bdca_solver.dc.params import RULES, Rule
from bdca_solver.options import SWITCHES, Algorithm
from bdca_tabular.documents import Strict


def _field(rule: Rule) -> Any:
    kind: Any = BasisName
    if interval := rule.interval:
        bounds: dict[str, Any] = {"ge" if interval.includes_low else "gt": interval.low}
        if interval.high < math.inf:
            bounds["lt"] = interval.high
        kind = Annotated[float, Field(**bounds)]
    return kind | None, Field(default=None, description=rule.description)


if TYPE_CHECKING:
    _Fields = Strict
else:
    _Fields = create_model("Fields", __base__=Strict, **{n: _field(r) for n, r in RULES.items()})


class Params(_Fields):
    """Parameters of the published algorithms. Those left out have the paper's values."""

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)

    def refuse_ignored(self, algorithms: Collection[Algorithm]) -> None:
        """Raise a ValueError for a parameter that none of the algorithms reads."""
        for name in self.given():
            readers = list(filter(RULES[name].is_read_by, SWITCHES))
            if not set(readers) & set(algorithms):
                raise ValueError(
                    f"params.{name} would be ignored by {', '.join(algorithms)}; "
                    f"it is an option of {', '.join(readers)}"
                )
