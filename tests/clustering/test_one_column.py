"""The global optimum of one column, against a plain dynamic programme in exact arithmetic."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from bdca_solver import cluster
from tests.clustering import oracle


def exact_sse(values, weights):
    pairs = [(Fraction(x), Fraction(w)) for x, w in zip(values, weights, strict=True) if w]
    mean = sum(w * x for x, w in pairs) / sum(w for _, w in pairs)
    return sum(w * (x - mean) ** 2 for x, w in pairs)


def least_sse(values, weights, k):
    order = np.argsort(values[weights > 0])
    values, weights = values[weights > 0][order], weights[weights > 0][order]

    @cache
    def segment(first, last):
        return exact_sse(values[first:last], weights[first:last])

    @cache
    def best(last, count):
        if count == 1:
            return segment(0, last)
        return min(best(cut, count - 1) + segment(cut, last) for cut in range(count - 1, last))

    return best(len(values), k)


def column(seed, count=18):
    random = np.random.default_rng(seed)
    noise = random.standard_normal(count)
    values = [
        noise,
        random.integers(0, 9, count).astype(float),
        np.arange(count, dtype=float),
        1.7e9 + noise,
        1e12 * random.integers(3, size=count) + noise,
        np.append(noise[1:], -3.4e38),
        random.lognormal(0, 8, count),
    ][seed % 7]
    weights = [np.ones(count), random.integers(0, 3, count) * 1.0, random.lognormal(0, 6, count)]
    weights = weights[seed % 3]
    return values, weights, int(random.integers(1, len(set(values[weights > 0])) + 1))


def check(seed):
    values, weights, k = column(seed)
    result = cluster(values, k, weights=weights, effort="fast")
    found = sum(
        exact_sse(values[result.labels == j], weights[result.labels == j]) for j in range(k)
    )
    assert result.optimal
    assert found <= least_sse(values, weights, k) * (1 + Fraction(1, 10**9))
    oracle.assert_consistent(result, values[:, None], weights)


def test_the_optimum_is_found_whatever_the_offsets_and_the_weights():
    for seed in range(21):
        check(seed)


@pytest.mark.parametrize("k", [7, 900, 4000])
def test_evenly_spaced_values_with_their_many_ties_are_cut_evenly(k):
    result = cluster(np.arange(10_000), k)
    assert result.optimal
    assert set(result.sizes) == {10_000 // k, 10_000 // k + 1}


def test_optimal_is_true_only_with_a_proof():
    values = np.random.default_rng(0).random(40)
    assert not cluster(values, 3, init=values[:3]).optimal
    assert not cluster(values, 3, algorithm="bdca_plus").optimal
    assert not cluster(values**4, 3, equal_sizes=True).optimal
    assert not cluster(values, 3, cancelled=lambda: True).optimal
    assert cluster(values, 3, max_iterations=1).stop_reason == "iteration_limit"
    table = values.reshape(20, 2)
    assert [cluster(table, k).optimal for k in (1, 3, 20)] == [True, False, True]


@pytest.mark.parametrize(("scale", "k"), [(1e-9, 1), (1e-200, 2)])
def test_a_published_algorithm_that_stops_within_its_tolerance_proves_nothing(scale, k):
    result = cluster(np.array([0, 1, 5, 9]) * scale, k, algorithm="bdca_plus")
    assert result.d_stationary
    assert not result.optimal


def test_a_weight_too_small_for_the_prefix_sums_gets_no_cluster_of_its_own():
    values = [2, 8, 30, 40, 54, 70, 120, 159]
    weights = [8.7e16, 4.5, 1.2e-7, 3.5e5, 8.5e-18, 1.7e3, 3.5e4, 8.7e2]
    assert cluster(values, 6, weights=weights).sse == pytest.approx(1.2e-7 * 10**2)


def test_a_density_with_vanishing_tails_gives_the_lloyd_max_quantizer():
    values = np.linspace(-20, 20, 4000)
    result = cluster(values, 4, weights=np.exp(-(values**2) / 2))
    assert result.optimal
    assert result.centroids.ravel() == pytest.approx([-1.510, -0.453, 0.453, 1.510], abs=0.005)
