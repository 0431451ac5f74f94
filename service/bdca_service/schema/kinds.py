"""The kinds of job. Each entry becomes its routes, its schemas and its example in the reference."""

from dataclasses import dataclass

from bdca_jobs.specs.base import Spec
from bdca_jobs.specs.clustering import ClusteringResult, ClusteringSpec
from bdca_jobs.specs.comparison import ComparisonResult, ComparisonSpec
from bdca_jobs.specs.sweep import SweepResult, SweepSpec
from bdca_jobs.specs.toy import BasinsResult, ToyResult, ToySpec
from bdca_tabular.documents import Document, Output


@dataclass(frozen=True, slots=True)
class JobKind:
    """A kind's options, the types that its result can have, and an example of its request."""

    spec: type[Spec]
    results: tuple[type[Output], ...]
    example: Document

    @property
    def name(self) -> str:
        return self.spec.kind


_POINTS = [[0, 0], [0, 1], [1, 0], [10, 10], [10, 11], [11, 10]]

KINDS = (
    JobKind(ClusteringSpec, results=(ClusteringResult,), example={"points": _POINTS, "k": 2}),
    JobKind(ToySpec, results=(ToyResult, BasinsResult), example={"start": [0, 1]}),
    JobKind(
        ComparisonSpec,
        results=(ComparisonResult,),
        example={"points": _POINTS, "k": [2, 3], "starts": 2},
    ),
    JobKind(SweepSpec, results=(SweepResult,), example={"points": _POINTS, "k_min": 2, "k_max": 4}),
)
