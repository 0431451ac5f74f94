"""Children of two local minima, after HG-means (Gribel and Vidal 2019)."""

import numpy as np

from solver.arrays import Floats

OPT = dict(low=0.1, high=0.6)


def crossover(receiver: Floats, donor: Floats, random: np.random.Generator) -> Floats:
    """Match the centres one to one, and take the donor's around a place where the two differ.

    Neighbouring centres fit each other, so they are inherited together.
    """
    # SciPy takes longer to import than most runs take, and only `thorough` comes here.
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    squares = cdist(receiver, donor, "sqeuclidean")
    rows, matches = linear_sum_assignment(np.sqrt(squares))
    differing = rows[squares[rows, matches] > 1e-12 * squares.min(axis=1).mean()]
    child = receiver.copy()
    if len(differing):
        place = matches[random.choice(differing)]
        count = 1 + int(len(differing) * random.uniform(OPT["low"], OPT["high"]))
        chosen = differing[squares[differing, place].argsort(kind="stable")[:count]]
        child[chosen] = donor[matches[chosen]]
    return child
