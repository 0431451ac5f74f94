"""What the search sees of shards: the sample's rows, with exchanges that all rows have priced."""

from typing import Any

import numpy as np

from bdca_solver.arrays import Floats, Indices
from bdca_solver.clustering.centres import directions_of, merger_costs
from bdca_solver.clustering.rows import Prices, Rows
from bdca_solver.clustering.shards.partition import ShardPartition


class ShardRows:
    """Stands in for `Rows`: every other operation is the sample's own."""

    def __init__(self, sample: Rows, partition: ShardPartition) -> None:
        self._sample, self._partition = sample, partition

    def __getattr__(self, name: str) -> Any:
        return getattr(self._sample, name)

    def price_exchanges(
        self, labels: Indices, centres: Floats, random: np.random.Generator
    ) -> Prices:
        """The sample proposes a plane through each cluster, and one round tells what it gains.

        The sample's own prices would flatter the splits of clusters of which it has few rows.
        """
        k, on_sphere = len(centres), self._sample.on_sphere
        means, _ = self._sample.centroids(labels, centres)
        proposed = self._sample.price_exchanges(labels, means, random)
        near, far = proposed.halves[:k] - centres, proposed.halves[k:] - centres
        heights = ((far - near) * (far + near)).sum(axis=1) / 2
        whole, beyond = self._partition.split(centres, np.column_stack([far - near, heights]))

        sums = np.concatenate([whole - beyond, beyond, whole])
        is_real = sums[:, -1] > 1e-9 * np.tile(whole[:, -1], 3)
        divisors, origins = np.where(is_real, sums[:, -1], 0), np.tile(centres, (3, 1))
        parts = origins + sums[:, :-1] / np.where(is_real, divisors, np.inf)[:, None]
        if on_sphere:
            divisors = divisors * np.linalg.norm(parts, axis=1)
            parts = directions_of(parts, origins)

        def costs(first: int, others: Indices) -> Floats:
            """Of merging each of the k parts from `first` on with its other one."""
            others = np.asarray(others, np.int32)
            squares = ((parts[first : first + k] - parts[first + others]) ** 2).sum(axis=1)
            return merger_costs(divisors[first:], others, squares, on_sphere=on_sphere)

        neighbours = proposed.neighbours
        gains = costs(0, np.arange(k, 2 * k, dtype=np.int32))
        return Prices(gains, parts[: 2 * k], costs(2 * k, neighbours), neighbours)
