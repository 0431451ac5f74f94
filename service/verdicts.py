"""Refusing, before a job is queued, whatever its worker would refuse about the data."""

from contextlib import suppress
from dataclasses import dataclass

from jobs.data.prepare import prepare
from jobs.data.table import Table
from jobs.errors import Invalid
from jobs.specs.base import Spec
from jobs.specs.clustering import ClusteringSpec
from jobs.specs.data import DataSpec

_DATA_OPTIONS = DataSpec.model_fields.keys() - Spec.model_fields.keys()
_REMEMBERED = 256


@dataclass(frozen=True, slots=True)
class Verdict:
    """The data is fit for jobs that read it in the same way and ask for up to `k` clusters."""

    shape: tuple[int, int]
    k: int


def check_data(spec: DataSpec, table: Table, *, hoped_k: int = 0) -> Verdict:
    """The verdict holds up to `hoped_k` if the data allows, and else up to the job's own k."""
    prepared, k = prepare(table, spec), spec.largest_k()
    prepared.require_distinct(k, spec.k_field)
    if centres := _given_centres(spec):
        prepared.start(centres)
    if hoped_k > k:
        with suppress(Invalid):
            prepared.require_distinct(hoped_k)
            k = hoped_k
    return Verdict((table.rows, len(prepared.columns)), k)


class Verdicts:
    """A stored data set never changes, so it need not be fetched and checked for every job."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], Verdict] = {}

    def recall(self, dataset_id: str, spec: DataSpec) -> Verdict | None:
        verdict = self._known.get(_question(dataset_id, spec))
        if verdict is None or verdict.k < spec.largest_k() or _given_centres(spec):
            return None
        return verdict

    def reach(self, dataset_id: str, spec: DataSpec, table: Table) -> Verdict:
        # Callers often try one k after another.
        verdict = check_data(spec, table, hoped_k=8 * spec.largest_k())
        if len(self._known) >= _REMEMBERED:
            self._known.clear()
        self._known[_question(dataset_id, spec)] = verdict
        return verdict


def _question(dataset_id: str, spec: DataSpec) -> tuple[str, str]:
    return dataset_id, spec.model_dump_json(include=_DATA_OPTIONS)


def _given_centres(spec: DataSpec) -> list[list[float]]:
    return spec.init if isinstance(spec, ClusteringSpec) and isinstance(spec.init, list) else []
