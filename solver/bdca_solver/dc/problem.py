"""What the published algorithms need to know of a problem: minimize φ = g − h."""

from typing import NamedTuple, Protocol, runtime_checkable

from bdca_solver.arrays import Floats
from bdca_solver.dc.bases import Basis


@runtime_checkable
class Problem(Protocol):
    """A DC problem over flat float64 vectors. Neither side writes to a vector once it is passed."""

    def objective(self, x: Floats, /) -> float:
        """φ(x)."""

    def dc_step(self, x: Floats, /) -> Floats:
        """The y that minimizes g(y) − ⟨u, y⟩, for a subgradient u of h at x."""


@runtime_checkable
class FastPolling(Protocol):
    """A problem that can poll all directions for less than one evaluation each."""

    def poll_changes(self, x: Floats, basis: Basis, step_size: float, /) -> Floats:
        """φ(x + step_size · v) − φ(x) for each direction v of the basis, in its order."""


class Move(NamedTuple):
    """A better point that a line search or a poll found, and the λ or μ that led there."""

    x: Floats
    objective: float
    step_size: float
