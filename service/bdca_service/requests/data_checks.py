"""Refusing, before a job is queued, whatever its worker would refuse about the data."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import DataSpec, Shape
from bdca_jobs.specs.clustering import ClusteringSpec
from bdca_service.requests.caller import Caller
from bdca_service.requests.intake import Source
from bdca_solver.errors import InfeasibleError
from bdca_solver.feasibility import as_capacity
from bdca_solver.options import NO_LIMITS
from bdca_tabular.messages import Invalid, counted
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.points.scaling import by_hand
from bdca_tabular.points.start import align_centres
from bdca_tabular.shards.linked import Linked
from bdca_tabular.shards.preparing import plain_transform
from bdca_tabular.shards.selection import Selection
from bdca_tabular.table import Table

_DATA_OPTIONS = set(DataOptions.model_fields)
_CHECK_BYTES = 1 << 16
"""A check counts for more than its size, so that the cache holds at most some two thousand."""


@dataclass(frozen=True, slots=True)
class PassedCheck:
    """The data is fit for jobs that read it in the same way and ask for up to `k` clusters."""

    shape: Shape
    k: int


def check_data(
    spec: DataSpec, table: Table, settings: Settings, *, up_to_k: int = 0
) -> PassedCheck:
    """Raise if the data is unfit for the job. The result's `k` is `up_to_k` if that fits too."""
    prepared, k = prepare(table, spec, settings.max_columns), spec.largest_k()
    values = prepared.values
    shape = Shape(table.rows, values.shape[1], values.size if values.is_sparse else None)
    prepared.require_distinct(k, spec.k_field)
    spec.check_shape(shape, settings)
    if isinstance(spec, ClusteringSpec) and spec.centres is not None:
        prepared.start(spec.centres, spec.init_columns)
    if isinstance(spec, ClusteringSpec) and spec.limits != NO_LIMITS:
        rows = values.shape[0]
        weights = np.broadcast_to(1.0, rows) if prepared.weights is None else prepared.weights
        try:
            as_capacity(spec.limits, k, weights, dropped=table.rows - rows)
        except InfeasibleError as error:
            raise Invalid("infeasible", f"The limits cannot be met: {error}.") from None
    if up_to_k > k:
        with suppress(Invalid):
            prepared.require_distinct(up_to_k)
            k = up_to_k
    return PassedCheck(shape, k)


def check_linked(spec: DataSpec, linked: Linked, settings: Settings) -> Shape:
    """As `check_data`, as far as the schema tells. What only the rows show fails the job."""
    selection, k = Selection.of(linked, spec), spec.largest_k()
    values = selection.encode(linked.schema.hollow())
    spec.check_shape(shape := Shape(linked.rows, values.shape[1], is_linked=True), settings)
    if k > linked.rows:
        detail = f"`{spec.k_field}` is {k}, but the data set has {counted(linked.rows, 'row')}."
        raise Invalid("too_few_points", detail)
    by_hand(spec, values)
    if not selection.texts:
        plain_transform(selection)
        if isinstance(spec, ClusteringSpec) and spec.centres is not None:
            align_centres(spec.centres, spec.init_columns, values)
    return shape


async def check_stored(caller: Caller, spec: DataSpec, dataset_id: str) -> PassedCheck:
    """As `check_data`. A stored data set never changes, so a check that it passed is remembered."""
    options = spec.model_dump_json(include=_DATA_OPTIONS)
    key = ("check", dataset_id, options)
    passed: PassedCheck | None = caller.recent.get(key)
    if passed is None or passed.k < spec.largest_k() or _needs_own_check(spec):
        async with Source(dataset_id, None).table(caller) as table:
            # Callers often try one k after another.
            passed = await asyncio.to_thread(
                check_data, spec, table, caller.settings, up_to_k=8 * spec.largest_k()
            )
        caller.recent.put(key, passed, _CHECK_BYTES + len(options))
    else:
        spec.check_shape(passed.shape, caller.settings)
    return passed


def _needs_own_check(spec: DataSpec) -> bool:
    """A passed check says nothing about a job's starting centres or the limits on its clusters."""
    if not isinstance(spec, ClusteringSpec):
        return False
    return spec.centres is not None or spec.limits != NO_LIMITS
