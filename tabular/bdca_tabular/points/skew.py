"""Which columns `transform=auto` compresses, and from which size on.

A value x becomes sign(x) · log(1 + |x| / knee). That is nearly linear below the knee and a
logarithm above it, so zeros and negative amounts keep their order. A knee of 0 changes nothing.
"""

import numpy as np

from bdca_solver.arrays import Floats, Points

_LEAST_SKEW, _LEAST_KURTOSIS = 0.5, 10
_WORTHWHILE = 0.1
"""The least product of the skewness and the gain. A lognormal column of skewness 1.2 has it."""
_MOST_GROUPS, _STEPS = 5, 12
_MIXED_SIGNS = 0.1
"""If the rarer sign has this share, a low knee would split the column into two lumps."""


def compress(values: Points, knees: Floats) -> Points:
    """In double precision, unless there is nothing to do."""
    if not knees.any():
        return values
    result, bent = values.astype(np.float64), knees > 0
    with np.errstate(over="ignore"):
        result[:, bent] = np.sign(result[:, bent]) * np.log1p(abs(result[:, bent]) / knees[bent])
    return result


def expand(values: Floats, knees: Floats) -> Floats:
    if not knees.any():
        return values
    result, bent = values.copy(), knees > 0
    with np.errstate(over="ignore"):
        result[:, bent] = np.sign(result[:, bent]) * np.expm1(abs(result[:, bent])) * knees[bent]
    return result


def choose_knee(sample: Floats) -> float:
    """0 unless the column has a long tail, and groups of equal spread fit it better without one.

    The tail alone would not tell: a small group far from the others makes one too.
    """
    values = np.sort(sample)
    if np.count_nonzero(np.diff(values)) < _MOST_GROUPS:
        return 0.0
    unit = float(abs(values).max())
    scores = (values := values / unit) - values.mean()
    scores /= scores.std()
    skew, kurtosis = abs(float((scores**3).mean())), float((scores**4).mean())
    if skew < _LEAST_SKEW and kurtosis < _LEAST_KURTOSIS:
        return 0.0
    is_mixed = min((values < 0).mean(), (values > 0).mean()) > _MIXED_SIGNS
    knee = max(float(np.quantile(abs(values[values != 0]), 0.5 if is_mixed else 0.05)), 1e-100)
    bent = np.asarray(compress(values[:, None], np.array([knee]))[:, 0], np.float64)
    gain = _fit(bent) - float(np.log(knee + abs(values)).mean()) - _fit(values)
    return knee * unit if gain * max(skew, kurtosis / _LEAST_KURTOSIS) > _WORTHWHILE else 0.0


def _fit(values: Floats) -> float:
    """The mean log-likelihood of sorted values as a few normal groups of one variance."""
    count, best = len(values), -np.inf
    sums = np.append(0, (values := values - values.mean()).cumsum())
    low, high = np.quantile(values, [0.01, 0.99]).tolist()
    for groups in range(1, _MOST_GROUPS + 1):
        means = np.linspace(low, high, groups)
        for _ in range(_STEPS):
            edges = np.unique([0, *values.searchsorted((means[1:] + means[:-1]) / 2), count])
            sizes = np.diff(edges)
            means = np.diff(sums[edges]) / sizes
        variance = max(float(((values - means.repeat(sizes)) ** 2).mean()), 1e-300)
        best = max(
            best, float((sizes * np.log(sizes / count)).sum()) / count - np.log(variance) / 2
        )
    return best
