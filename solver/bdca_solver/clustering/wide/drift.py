"""How far the shortlists can still be trusted, and which centres are due for a new product.

Nothing here bears on whether an answer is right: a descent ends only after a pass for which every
centre that has moved was multiplied again. These rules decide how soon it gets there.
"""

from collections.abc import Callable

import numpy as np

from bdca_solver.arrays import Flags, Floats
from bdca_solver.clustering.wide.state import Centres

_LEAP = 0.5
"""A centre that moves by this share of the clusters' radius at once is on the wrong shortlists."""
_LONG_PATH = 0.5
"""A product leaves out the centres whose paths are shorter than this share of the mean."""
_PASSES_PER_PRODUCT = 3
"""Passes get this many times the work of products, because shortlists go stale slowly."""
_FIRST_SHARE, _LEAST_SHARE = 0.25, 0.1
_MEASURED_PER_MOVE = 25
_LEAST_MEASURED = 0.01
"""The share of all points that a pass should measure even if none moves."""


class Drift:
    """Follows each centre's path since it was last multiplied with all points."""

    def __init__(self, centres: Centres, product_work: Callable[[int], int]) -> None:
        k = len(centres.positions)
        self.stale = np.zeros(k, np.bool_)
        """The centres that have changed since their last product."""
        self._centres = centres
        self._product_work = product_work
        self._paths = np.zeros(k)
        self._leapt = np.zeros(k, np.bool_)
        self._joining = centres.joining.copy()
        self._share = _FIRST_SHARE
        """The share of a move that counts as drift."""
        self._pass_work = 0
        self._just_renewed = True

    def add(self, moved: Flags, lengths: Floats, radius: float) -> None:
        """Take in the centres' moves. `radius` is the root mean square distance in a cluster."""
        centres = self._centres
        # A cluster that shrinks is cheaper to join, as if its centre had come nearer.
        nearer = np.maximum(np.sqrt(self._joining / centres.joining) - 1, 0) * radius
        self._joining[:] = centres.joining
        centres.drift[:] += (self._share * lengths + nearer) * centres.scale
        self._leapt |= np.maximum(lengths, 3 * nearer) > _LEAP * radius
        self._paths += lengths
        self.stale |= moved

    def due(self) -> Flags:
        """The centres to multiply with all points now.

        Those that have leapt are always due. All that have moved far are due once the passes since
        the last product have cost a few times as much as their product would.
        """
        far = self._leapt | (self._paths > _LONG_PATH * self._paths.mean())
        return far if self._pass_work >= self._product_work(int(far.sum())) else self._leapt

    def renewed(self, chosen: Flags) -> None:
        self._pass_work = max(0, self._pass_work - self._product_work(int(chosen.sum())))
        self._paths[chosen] = 0
        self._leapt, self.stale = self._leapt & ~chosen, self.stale & ~chosen
        self._just_renewed = True

    def passed(self, work: int, measured: float, moved: float) -> None:
        """Steer the drift by the shares of the points that a pass has measured and moved.

        If many of the measured points move, more are probably being missed. The fitting share is
        small where points spread in many directions, and near 1 on a plane or at the very end.
        """
        self._pass_work += work // _PASSES_PER_PRODUCT
        if not self._just_renewed:
            wanted = _MEASURED_PER_MOVE * moved + _LEAST_MEASURED
            change = min(max((wanted / max(measured, 1e-9)) ** 0.25, 0.8), 1.25)
            self._share = min(max(self._share * change, _LEAST_SHARE), 1.0)
        self._just_renewed = False
