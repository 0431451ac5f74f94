"""Which centre jumps where: the best buy first, and less often what has often failed."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bdca_solver.arrays import Flags, Floats, Indices
from bdca_solver.clustering.centres import Centres, replaced
from bdca_solver.clustering.rows import Prices
from bdca_solver.compiler import kernel

MOST_TARGETS = 256
_TARGETS_PER_TRIAL = 6
"""Pricing a target costs far less than trying it, so only the best of so many is tried."""
_CENTRE_FAVOUR, _HOST_FAVOUR = 0.85, 0.92
"""What a trial leaves of the favour of the centre that jumps, and of the cluster that it enters."""
_NEIGHBOURLY = 1.5
"""A centre that jumps into the next cluster costs less, since its points are not left alone."""


class Jumps(NamedTuple):
    """Places for a centre to go to, priced at one local minimum."""

    targets: Centres
    hosts: Indices
    """(m,): the cluster in which each target lies."""
    worth: Floats
    """(m, k): the gain of a centre on each target, over the cost of each centre's leaving."""
    rests: Centres | None = None
    """Where each host's own centre then goes, unless it stays."""


class JumpPricer(ABC):
    """A `Partition` that has a better way to price jumps than `jumps_to_halves`."""

    @abstractmethod
    def price_jumps(self, centres: Centres, random: np.random.Generator) -> Jumps:
        """Those centres are a local minimum. It may move there."""


def jumps_to_halves(prices: Prices) -> Jumps:
    """A centre takes over half of one of the clusters that gain most from a split."""
    gains, halves, costs, neighbours = prices
    hosts = (-gains).argsort(kind="stable")[:MOST_TARGETS].astype(np.int32)
    worth = gains[hosts, None] / np.maximum(costs, 1e-9 * gains.max() + 1e-300)
    worth[neighbours == hosts[:, None]] *= _NEIGHBOURLY
    worth[np.arange(len(hosts)), hosts] = 0
    return Jumps(halves[hosts], hosts, worth, halves[hosts + len(gains)])


class Agenda:
    """The jumps that are left to try, and the memory of those that were tried."""

    def __init__(self, k: int) -> None:
        self._favour = np.ones((2, k))
        """For each cluster: as the one whose centre leaves, and as the one that is entered."""
        self._jumps: Jumps
        self._trials_left = 0.0

    @property
    def is_spent(self) -> bool:
        return self._trials_left <= 0

    def renew(self, jumps: Jumps) -> None:
        self._jumps, self._trials_left = jumps, len(jumps.hosts) / _TARGETS_PER_TRIAL

    def next_start(self, centres: Centres) -> Centres:
        targets, hosts, worth, rests = self._jumps
        target, centre = _take_best(worth, hosts, self._favour)
        self._trials_left -= 1
        if rests is not None:
            host = int(hosts[target])
            centres = replaced(centres, slice(host, host + 1), rests[target : target + 1])
        return replaced(centres, slice(centre, centre + 1), targets[target : target + 1])

    def forget(self, changed: Flags) -> None:
        """Neither the prices of those clusters hold any longer, nor their failures."""
        _, hosts, worth, _ = self._jumps
        self._favour[:, changed] = 1
        worth[:, changed] = worth[changed[hosts]] = 0
        share = np.count_nonzero(changed) / len(changed)
        self._trials_left -= share * len(hosts) / _TARGETS_PER_TRIAL


@kernel
def _take_best(worth: Floats, hosts: Indices, favour: Floats) -> tuple[int, int]:
    """The target and the centre of the best jump. That target is then used up."""
    best, best_target, best_centre = -1.0, 0, 0
    for target in range(len(hosts)):
        for centre in range(worth.shape[1]):
            score = worth[target, centre] * favour[0, centre] * favour[1, hosts[target]]
            if score > best:
                best, best_target, best_centre = score, target, centre
    for centre in range(worth.shape[1]):
        worth[best_target, centre] = 0.0
    favour[0, best_centre] *= _CENTRE_FAVOUR
    favour[1, hosts[best_target]] *= _HOST_FAVOUR
    return best_target, best_centre
