"""The kinds of job. Each entry becomes its routes, its schemas and its example in the reference."""

from dataclasses import dataclass

from jobs.records import Document
from jobs.specs.base import Shape, Spec
from jobs.specs.clustering import ClusteringResult, ClusteringSpec
from jobs.specs.comparison import ComparisonResult, ComparisonSpec
from jobs.specs.sweep import SweepResult, SweepSpec
from jobs.specs.toy import BasinsResult, ToyResult, ToySpec


@dataclass(frozen=True, slots=True)
class Kind:
    spec: type[Spec]
    results: tuple[type[Shape], ...]
    example: Document

    @property
    def name(self) -> str:
        return self.spec.kind


_POINTS = [[0, 0], [0, 1], [1, 0], [10, 10], [10, 11], [11, 10]]

KINDS = (
    Kind(ClusteringSpec, results=(ClusteringResult,), example={"points": _POINTS, "k": 2}),
    Kind(ToySpec, results=(ToyResult, BasinsResult), example={"start": [0, 1]}),
    Kind(
        ComparisonSpec,
        results=(ComparisonResult,),
        example={"points": _POINTS, "k": [2, 3], "starts": 2},
    ),
    Kind(SweepSpec, results=(SweepResult,), example={"points": _POINTS, "k_min": 2, "k_max": 4}),
)
