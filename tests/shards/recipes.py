"""Shards of an array, for runners in this process and on workers."""

from dataclasses import replace
from functools import partial

import numpy as np

from bdca_solver.clustering.shards.runner import LocalRunner, Shards


def given(points, weights):
    return points, weights


def cut(points, ends, weights=None, runner=None):
    parts = np.split(points, ends)
    loads = [None] * len(parts) if weights is None else np.split(weights, ends)
    recipes = [partial(given, *pair) for pair in zip(parts, loads, strict=True)]
    return Shards(recipes, runner or LocalRunner(2))


def labelled(found, shards):
    """The answer, with the labels and distances of all shards."""
    labels, distances = zip(*(found.assign(recipe()[0]) for recipe in shards.recipes), strict=True)
    return replace(found, labels=np.concatenate(labels), distances=np.concatenate(distances))


def bits(found):
    return found.centroids.tobytes(), found.sse, found.sizes.tolist(), found.iterations
