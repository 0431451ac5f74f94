"""Refusing, before a job is queued, whatever its worker would refuse about the data."""

from contextlib import suppress
from dataclasses import dataclass

from bdca_jobs.specs.base import DataSpec
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_tabular.messages import Invalid
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.table import Table

_DATA_OPTIONS = set(DataOptions.model_fields)
_REMEMBERED = 256


@dataclass(frozen=True, slots=True)
class PassedCheck:
    """The data is fit for jobs that read it in the same way and ask for up to `k` clusters."""

    shape: tuple[int, int]
    k: int


def check_data(spec: DataSpec, table: Table, *, up_to_k: int = 0) -> PassedCheck:
    """Raise if the data is unfit for the job. The result's `k` is `up_to_k` if that fits too."""
    prepared, k = prepare(table, spec), spec.largest_k()
    prepared.require_distinct(k, spec.k_field)
    if isinstance(spec, ClusteringSpec) and isinstance(spec.init, list):
        prepared.start(spec.init, spec.init_columns)
    if isinstance(spec, ClusteringSpec) and spec.cluster_limits():
        rows = prepared.values.shape[0]
        spec.require_feasible(k, rows, prepared.weights, dropped=table.rows - rows)
    if up_to_k > k:
        with suppress(Invalid):
            prepared.require_distinct(up_to_k)
            k = up_to_k
    return PassedCheck((table.rows, len(prepared.columns)), k)


class CheckCache:
    """Checks that stored data sets have passed. A data set never changes, so one check will do."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], PassedCheck] = {}

    def find(self, dataset_id: str, spec: DataSpec) -> PassedCheck | None:
        passed = self._known.get(_cache_key(dataset_id, spec))
        if passed is None or passed.k < spec.largest_k() or _needs_own_check(spec):
            return None
        return passed

    def check(self, dataset_id: str, spec: DataSpec, table: Table) -> PassedCheck:
        # Callers often try one k after another.
        passed = check_data(spec, table, up_to_k=8 * spec.largest_k())
        if len(self._known) >= _REMEMBERED:
            self._known.clear()
        self._known[_cache_key(dataset_id, spec)] = passed
        return passed


def _cache_key(dataset_id: str, spec: DataSpec) -> tuple[str, str]:
    return dataset_id, spec.model_dump_json(include=_DATA_OPTIONS)


def _needs_own_check(spec: DataSpec) -> bool:
    """A passed check says nothing about a job's starting centres or the limits on its clusters."""
    if not isinstance(spec, ClusteringSpec):
        return False
    return isinstance(spec.init, list) or bool(spec.cluster_limits())
