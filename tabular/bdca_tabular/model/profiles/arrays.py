"""A profile as arrays, from which its document is written a piece at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import orjson

from bdca_solver.arrays import Flags, Floats
from bdca_tabular.blocks import Positions
from bdca_tabular.documents import Document
from bdca_tabular.model.profiles.commonest import MOST_COMMONEST, Commonest
from bdca_tabular.model.profiles.document import LEAST_DIFFERENCE, MOST_TRAITS, Measure, trait
from bdca_tabular.model.profiles.leading import MOST_LEADING, Leading
from bdca_tabular.model.profiles.longitudes import shortest_turn
from bdca_tabular.model.profiles.moments import Moments

_PIECE_VALUES = 1 << 13
_BYTES_PER_NAME = 200


@dataclass(frozen=True, eq=False)
class Profiles:
    """A `Profile` as arrays, which take a fraction of the memory of its document.

    They have a row for each cluster, and a last one for all rows. `names` are their columns.
    """

    names: list[str]
    sizes: Positions
    weights: Floats
    sses: Floats
    moments: Moments
    medians: Floats
    """Of a profile too large to have any, this has no rows."""
    measures: dict[str, Measure]
    """For the names that are not plain numbers."""
    commonest: dict[str, Commonest]
    representatives: Positions
    used: int
    """How many of the columns were clustered. Those come first."""
    leading: Leading | None
    """For sparse data, of whose columns `names` has only a few."""

    @property
    def k(self) -> int:
        return len(self.sizes) - 1

    @property
    def width(self) -> int:
        """How many columns were clustered, whether or not they are among `names`."""
        return self.leading.width if self.leading else self.used

    @property
    def values(self) -> int:
        """About how many numbers the document has."""
        per_group = (3 + bool(len(self.medians))) * len(self.names)
        per_group += (2 * MOST_COMMONEST + 1) * len(self.commonest)
        traits = MOST_TRAITS + (2 * MOST_LEADING if self.leading else 0)
        return len(self.sizes) * (per_group + 5 * traits)

    @property
    def size_bytes(self) -> int:
        words = len(self.names) + sum(len(found.values) for found in self.commonest.values())
        words += len(self.leading.names) if self.leading else 0
        return 8 * self.values + _BYTES_PER_NAME * words

    def as_json(self) -> Iterator[bytes]:
        """The `Profile`, a few clusters at a time."""
        yield b'{"overall":%b,"clusters":[' % orjson.dumps(self.overall())
        step = max(1, _PIECE_VALUES * self.k // self.values)
        for start in range(0, self.k, step):
            clusters = [self.cluster(at) for at in range(start, min(start + step, self.k))]
            yield b"," * bool(start) + orjson.dumps(clusters)[1:-1]
        rest: Document = {"columns": self.columns(), "measures": self.measures}
        yield b"]," + orjson.dumps(rest | ({"width": self.width} if self.leading else {}))[1:]

    def overall(self) -> Document:
        return self._group(self.k)

    def cluster(self, at: int) -> Document:
        described: Document = self._group(at) | {
            "cluster": at,
            "representative": int(self.representatives[at]) if self.sizes[at] else None,
            "traits": self._traits(at),
        }
        if self.leading is None:
            return described
        # Only the traits that were not clustered are not among the leading columns' already.
        leading = self.leading.of(at)
        traits = [*leading["traits"], *(one for one in described["traits"] if not one["used"])]
        traits.sort(key=lambda one: -abs(one["difference"]))
        return described | leading | {"traits": traits[:MOST_TRAITS]}

    def columns(self) -> list[Document]:
        pairs = zip(self.names, self.moments.explained[: self.used].tolist(), strict=False)
        return [{"name": name, "explained": share} for name, share in pairs]

    def differences(self, at: int) -> Floats:
        """A cluster's means less those of all rows. For a longitude, east is more."""
        differences = self.moments.means[at] - self.moments.means[-1]
        return np.where(self._are_longitudes, shortest_turn(differences), differences)

    @cached_property
    def _are_longitudes(self) -> Flags:
        return np.array([self.measures.get(name) == "longitude" for name in self.names])

    def _traits(self, cluster: int) -> list[Document]:
        means = self.moments.means
        with np.errstate(all="ignore"):
            scores = self.differences(cluster) / self.moments.deviations[-1]
        scores = np.nan_to_num(scores, nan=0, posinf=0, neginf=0)
        return [
            trait(
                self.names[at],
                means[cluster, at],
                means[-1, at],
                scores[at],
                at < self.used,
                self.measures.get(self.names[at], "number"),
            )
            for at in np.argsort(-np.abs(scores), kind="stable")[:MOST_TRAITS].tolist()
            if abs(scores[at]) > LEAST_DIFFERENCE
        ]

    def _group(self, at: int) -> Document:
        """A number that is not finite becomes null in JSON."""
        names, moments = self.names, self.moments
        gaps = moments.gaps[at].tolist() if len(moments.gaps) else [0] * len(names)
        medians = self.medians[at].tolist() if len(self.medians) else []
        text_gaps = {name: int(found.gaps[at]) for name, found in self.commonest.items()}
        return {
            "size": int(self.sizes[at]),
            "weight": float(self.weights[at]),
            "sse": float(self.sses[at]),
            "mean": dict(zip(names, moments.means[at].tolist(), strict=True)),
            "median": dict(zip(names, medians, strict=False)),
            "std": dict(zip(names, moments.deviations[at].tolist(), strict=True)),
            "gaps": text_gaps | dict(zip(names, gaps, strict=True)),
            "commonest": {name: found.of(at) for name, found in self.commonest.items()},
        }
