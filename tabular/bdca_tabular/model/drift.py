"""The warning that later rows do not look like those that a model was fitted to.

The model keeps a few cuts through each column, and the share of its rows below each. A later share
counts as changed only if it differs both by much, and by more than chance would explain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from bdca_solver.arrays import Floats
from bdca_solver.directions import unit_rows
from bdca_tabular.blocks import Matrix, sample_step
from bdca_tabular.columns.inputs import Input, encoded_names
from bdca_tabular.documents import Notice, Strict
from bdca_tabular.messages import list_some, shown

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
_LEAST_CHANGE = 0.2
_FALSE_ALARMS = 0.005
"""Chernoff's bound on the chance of a warning for rows that are like the fitted ones."""
_PRECISION = 1e-6
"""A value may come back in single precision, and must still lie on its side of a cut."""

_ForEachLevel = Annotated[list[list[float]], Field(min_length=5, max_length=5)]


class DistributionDocument(Strict):
    """How the values of each encoded column were spread, in a sample of the fitted rows."""

    rows: Annotated[int, Field(ge=1, lt=2**53)]
    cuts: _ForEachLevel
    """Near the 5th, 25th, 50th, 75th and 95th percentile."""
    shares: _ForEachLevel
    """Of the rows, those that lie at or below each cut."""


@dataclass(frozen=True, eq=False)
class Distribution:
    rows: int
    cuts: Floats
    shares: Floats

    @classmethod
    def of(cls, values: Matrix, *, ignores_length: bool) -> Self:
        sample = np.sort(_sample(values, values.shape[0], ignores_length), axis=0)
        cuts = sample[(_LEVELS * len(sample)).astype(np.intp)]
        # The lowest cut lies below its value, which shows a fall in a column that had one value.
        cuts += _PRECISION * np.sign(_LEVELS - 0.1)[:, None] * np.maximum(abs(cuts), 1e-300)
        return cls(len(sample), cuts, _below(sample, cuts) / len(sample))

    def to_document(self) -> DistributionDocument:
        fields = {"cuts": self.cuts.tolist(), "shares": self.shares.tolist()}
        return DistributionDocument.model_construct(None, rows=self.rows, **fields)

    @classmethod
    def from_document(cls, document: DistributionDocument) -> Self:
        return cls(document.rows, np.array(document.cuts), np.array(document.shares))


class DriftWatch:
    """Takes in a later table of `all_rows`, whole or a shard at a time."""

    def __init__(self, fitted: Distribution | None, all_rows: int, *, ignores_length: bool) -> None:
        self._fitted, self._all_rows, self._ignores_length = fitted, all_rows, ignores_length
        self._rows, self._counts = 0, np.zeros(1)

    def add(self, values: Matrix) -> None:
        if self._fitted is not None and values.shape[0]:
            sample = _sample(values, self._all_rows, self._ignores_length)
            self._rows += len(sample)
            self._counts = self._counts + _below(sample, self._fitted.cuts)

    def warnings(self, inputs: Sequence[Input]) -> list[Notice]:
        if (fitted := self._fitted) is None or not self._rows:
            return []
        shares = self._counts / self._rows
        changes = shares - fitted.shares
        if abs(changes).max() < _LEAST_CHANGE:
            return []
        pooled = (self._counts + fitted.rows * fitted.shares) / (self._rows + fitted.rows)
        surprise = self._rows * _divergence(shares, pooled)
        surprise += fitted.rows * _divergence(fitted.shares, pooled)
        is_sure = surprise > math.log(2 * shares.size / _FALSE_ALARMS)
        sizes = np.where(is_sure & (abs(changes) >= _LEAST_CHANGE), abs(changes), 0)
        if not (count := int(sizes.any(axis=0).sum())):
            return []
        names = encoded_names(inputs)

        def described(column: int) -> str:
            at = sizes[:, column].argmax(), column
            shown_cut = round(float(fitted.cuts[at]), 200)  # That of 0 lies just beside it.
            return (
                f"{shown(names[column])} ({1 - shares[at]:.0%} lie above "
                f"{shown_cut:z.4g}, against {1 - fitted.shares[at]:.0%})"
            )

        ranked = (-sizes.max(axis=0)).argsort(kind="stable")[:count].tolist()
        detail = (
            "These rows do not look like those of the fit in "
            f"{list_some(map(described, ranked), count, limit=5)}. Check that they are prepared as "
            "those were. If the data has changed, fit again with `model_id`."
        )
        changed = {names[column] for column in ranked}
        if as_of := next((one.as_of for one in inputs if one.as_of and one.name in changed), None):
            detail += f" Dates counted as the days before {as_of}. For another day, set `as_of`."
        return [Notice(code="drift", detail=detail)]


def _sample(values: Matrix, all_rows: int, ignores_length: bool) -> Floats:
    sample = np.asarray(values[:: sample_step(all_rows, values.shape[1])], np.float64)
    return np.asarray(unit_rows(sample)) if ignores_length else sample


def _below(sample: Floats, cuts: Floats) -> Floats:
    return np.array([np.count_nonzero(sample <= cut, axis=0) for cut in cuts], np.float64)


def _divergence(shares: Floats, expected: Floats) -> Floats:
    """Kullback and Leibler's, between two coins."""
    with np.errstate(all="ignore"):
        terms = [p * np.log(p / q) for p, q in ((shares, expected), (1 - shares, 1 - expected))]
    return np.asarray(np.nan_to_num(terms, posinf=0).sum(axis=0))
