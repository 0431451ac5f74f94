"""One object of each public class that a user might keep in a pickle."""

import numpy as np

import bdca

POINTS = [[0.0], [1], [10], [12]]


def objects():
    iterates = []
    problem = bdca.StepProblem(objective=np.linalg.norm, dc_step=np.zeros_like)
    return {
        "KMeans": bdca.KMeans(2, random_state=0, effort="fast").fit(POINTS),
        # The far centre stays empty, so this result has a warning.
        "Clustering": bdca.cluster(POINTS, 2, algorithm="dca", init=[5, 100]),
        "Params": bdca.Params(mu=3, basis="d2"),
        "Solution": bdca.minimize(problem, [3, 4], algorithm="dca", callback=iterates.append),
        "Progress": iterates[0],
        "StepProblem": problem,
        "SplitProblem": bdca.SplitProblem(np.sum, np.ones_like, np.sum, np.ones_like),
    }
