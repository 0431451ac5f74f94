"""Refusing, before a job is queued, whatever its worker would refuse about the data."""

from contextlib import suppress
from dataclasses import dataclass

from jobs.specs.base import DataSpec
from jobs.specs.clustering import ClusteringSpec
from tabular.errors import Invalid
from tabular.options import DataOptions
from tabular.prepare import prepare
from tabular.table import Table

_DATA_OPTIONS = set(DataOptions.model_fields)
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
    if isinstance(spec, ClusteringSpec) and isinstance(spec.init, list):
        prepared.start(spec.init, spec.init_columns)
    if isinstance(spec, ClusteringSpec) and spec.cluster_limits():
        rows = prepared.values.shape[0]
        spec.require_feasible(k, rows, prepared.weights, dropped=table.rows - rows)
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
        if verdict is None or verdict.k < spec.largest_k() or _needs_own_check(spec):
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


def _needs_own_check(spec: DataSpec) -> bool:
    """A verdict says nothing about a job's starting centres or the limits on its clusters."""
    if not isinstance(spec, ClusteringSpec):
        return False
    return isinstance(spec.init, list) or bool(spec.cluster_limits())
