"""The most frequent values of a text column."""

from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_tabular.blocks import Positions
from bdca_tabular.columns.categories import category_key, count_values
from bdca_tabular.documents import Document
from bdca_tabular.table import Table

MOST_COMMONEST = 3
_MOST_DIFFERENT_VALUES = 100_000
"""A text column with more is one of names or keys, and is not described."""
_MOST_PAIRS = 2_000_000


@dataclass(frozen=True, eq=False)
class Commonest:
    """A text column's most frequent values, in shape (groups, 3). A share of 0 is no value."""

    values: dict[int, str]
    codes: Positions
    shares: Floats
    gaps: Positions
    """How many rows of each group have no value."""

    def of(self, group: int) -> list[Document]:
        pairs = zip(self.codes[group].tolist(), self.shares[group].tolist(), strict=True)
        return [{"value": self.values[code], "share": share} for code, share in pairs if share]


@dataclass(frozen=True, eq=False)
class ValueWeights:
    """The weight of each of a text column's values in each cluster that has it."""

    values: list[str]
    pairs: NDArray[np.int64]
    """A cluster and a value as one number, which sorts by cluster."""
    totals: Floats
    gaps: Positions

    @classmethod
    def of(
        cls, table: Table, position: int, kept: Flags, labels: Indices, weights: Floats, k: int
    ) -> Self | None:
        if (found := count_values(table, position, kept, _MOST_DIFFERENT_VALUES)) is None:
            return None
        values, codes = found
        counted = (codes >= 0) & (weights > 0)
        pairs = labels[counted].astype(np.int64) * _MOST_DIFFERENT_VALUES + codes[counted]
        gaps = np.bincount(labels[codes < 0], minlength=k)
        return cls(values, *_summed(pairs, weights[counted]), gaps)

    def merged(self, later: "ValueWeights") -> "ValueWeights | None":
        """With those of further rows. None if there are then too many to describe."""
        known = {category_key(value): code for code, value in enumerate(self.values)}
        codes = [known.setdefault(category_key(value), len(known)) for value in later.values]
        if len(known) > _MOST_DIFFERENT_VALUES or len(self.pairs) > _MOST_PAIRS:
            return None
        new = compress(later.values, (code >= len(self.values) for code in codes))
        own = later.pairs % _MOST_DIFFERENT_VALUES
        pairs = np.append(self.pairs, later.pairs - own + np.array(codes, np.int64)[own])
        summed = _summed(pairs, np.append(self.totals, later.totals))
        return ValueWeights([*self.values, *new], *summed, self.gaps + later.gaps)

    def commonest(self) -> Commonest:
        """In each cluster, and then in all rows."""
        # A column that has nothing but gaps still needs a value to point to.
        values, totals, k = self.values or [""], self.totals, len(self.gaps)
        clusters, codes = np.divmod(self.pairs, _MOST_DIFFERENT_VALUES)
        bounds = np.searchsorted(clusters, np.arange(k + 1))
        groups = [(codes[a:b], totals[a:b]) for a, b in pairwise(bounds)]
        overall = np.asarray(np.bincount(codes, totals, minlength=len(values)), np.float64)
        groups.append((np.arange(len(values)), overall))
        best, shares = np.zeros((k + 1, MOST_COMMONEST), np.intp), np.zeros((k + 1, MOST_COMMONEST))
        for group, (codes, totals) in enumerate(groups):
            order = np.argsort(-totals, kind="stable")[:MOST_COMMONEST]
            best[group, : len(order)] = codes[order]
            shares[group, : len(order)] = totals[order] / (totals.sum() or 1)
        listed = {code: values[code] for code in np.unique(best).tolist()}
        return Commonest(listed, best, shares, np.append(self.gaps, self.gaps.sum()))


def _summed(pairs: NDArray[np.int64], weights: Floats) -> tuple[NDArray[np.int64], Floats]:
    distinct, inverse = np.unique(pairs, return_inverse=True)
    return distinct, np.asarray(np.bincount(inverse, weights), np.float64)
