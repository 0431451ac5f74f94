"""`bdca_solver.cluster` as a scikit-learn estimator."""

import warnings
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist

try:
    from sklearn.base import (
        BaseEstimator,
        ClassNamePrefixFeaturesOutMixin,
        ClusterMixin,
        TransformerMixin,
    )
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils import check_array, check_consistent_length, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "bdca.KMeans needs scikit-learn 1.6 or later: pip install scikit-learn"
    ) from error

import bdca_solver
from bdca_solver.errors import TooFewPointsError
from bdca_solver.nearest import nearest
from bdca_solver.results import Notice

_FLOAT_TYPES = [np.float64, np.float32]
_BLOCK_VALUES = 1 << 20


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """K-means clustering by bdca's tuned algorithm, for dense data.

    Args:
        n_clusters: with fewer distinct rows than this, it warns, and repeats centres.
        init: `k-means++`, or starting centres of shape (n_clusters, n_features).
        random_state: a whole number is the `seed` of `bdca_solver.cluster`. A `RandomState`, or
            NumPy's global one for None, is asked for a seed at each fit.
        effort: `fast`, `balanced` or `thorough`. It takes the place of scikit-learn's `n_init`.
        min_size, max_size: the least and the greatest number of rows in a cluster. Under any
            limit `labels_` keeps the limits, while `predict` gives the nearest centre.
        equal_sizes: the clusters' sizes differ by one at most.
        max_weight: the greatest total of `sample_weight` in a cluster.
        time_limit_s: end the fit after this many seconds, with the best centres so far.
        threads: how many to use; by default, all. It never changes the result.

    Attributes:
        cluster_centers_: shape (n_clusters, n_features), always in double precision.
        labels_: shape (n_samples,), each training row's cluster.
        inertia_: the weighted sum of squared distances from the rows to their centres.
        n_iter_: the number of iterations.
        d_stationary_: whether no direction leads downhill from the centres.
        optimal_: whether it is proven that no clusters have a lower inertia.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Literal["k-means++"] | ArrayLike = "k-means++",
        random_state: int | np.random.RandomState | None = None,
        effort: Literal["fast", "balanced", "thorough"] = "balanced",
        min_size: int | None = None,
        max_size: int | None = None,
        equal_sizes: bool = False,
        max_weight: float | None = None,
        time_limit_s: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.random_state = random_state
        self.effort = effort
        self.min_size = min_size
        self.max_size = max_size
        self.equal_sizes = equal_sizes
        self.max_weight = max_weight
        self.time_limit_s = time_limit_s
        self.threads = threads

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the rows of `X`. `y` is ignored."""
        points = validate_data(self, X, dtype=_FLOAT_TYPES)
        self._check_parameters(len(points))
        weights = _weights(sample_weight, points)
        result = self._cluster(points, weights)
        for warning in result.warnings:
            warnings.warn(warning.detail, ConvergenceWarning, stacklevel=2)
        self.cluster_centers_ = result.centroids
        self.labels_ = result.labels
        self.inertia_ = result.sse
        self.n_iter_ = result.iterations
        self.d_stationary_ = result.d_stationary
        self.optimal_ = result.optimal
        return self

    def predict(self, X: ArrayLike) -> NDArray[np.int32]:
        """Each row's nearest centre; the first one on a tie."""
        labels, _ = nearest(self._new_points(X), self.cluster_centers_)
        return labels

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """Each row's distance to each centre: shape (n_samples, n_clusters), in the type of `X`."""
        points = self._new_points(X)
        distances = np.empty((len(points), len(self.cluster_centers_)), points.dtype)
        # SciPy widens what it is given to double precision, so it gets a block at a time.
        step = max(1, _BLOCK_VALUES // max(self.cluster_centers_.shape))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            distances[rows] = cdist(points[rows], self.cluster_centers_)
        return distances

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus the weighted sum of squared distances to the nearest centres. `y` is ignored."""
        points = self._new_points(X)
        _, distances = nearest(points, self.cluster_centers_)
        weights = _weights(sample_weight, points)
        return -float((distances**2).sum() if weights is None else weights @ distances**2)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def _n_features_out(self) -> int:
        """How many names `get_feature_names_out` gives."""
        return len(self.cluster_centers_)

    def _check_parameters(self, rows: int) -> None:
        """The solver checks the rest. These have other names there."""
        if not isinstance(self.n_clusters, Integral) or self.n_clusters < 1:
            raise ValueError(f"n_clusters must be a whole number from 1, not {self.n_clusters!r}")
        if rows < self.n_clusters:
            raise ValueError(f"n_samples={rows} is less than n_clusters={self.n_clusters}")
        if isinstance(self.init, str) and self.init != "k-means++":
            raise ValueError(f"init must be 'k-means++' or an array of centres, not {self.init!r}")

    def _cluster(
        self, points: NDArray[Any], weights: NDArray[np.float64] | None
    ) -> bdca_solver.Clustering:
        """The solver refuses more clusters than distinct points, where scikit-learn only warns."""
        cluster = partial(
            bdca_solver.cluster,
            points,
            weights=weights,
            seed=self._seed(),
            effort=self.effort,
            time_limit_s=self.time_limit_s,
            threads=self.threads,
            min_size=self.min_size,
            max_size=self.max_size,
            equal_sizes=self.equal_sizes,
            max_weight=self.max_weight,
        )
        try:
            return cluster(
                k=self.n_clusters, init=None if isinstance(self.init, str) else self.init
            )
        except TooFewPointsError as error:
            if self.min_size or self.max_size or self.equal_sizes or self.max_weight:
                raise  # Fewer clusters would be held to other limits than those asked for.
            result = cluster(k=error.distinct)
            notice = Notice("empty_clusters", f"{error}. The other clusters are empty.")
        centroids = np.resize(result.centroids, (self.n_clusters, points.shape[1]))
        return replace(result, centroids=centroids, warnings=(notice,))

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31))

    def _new_points(self, X: ArrayLike) -> NDArray[Any]:
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, dtype=_FLOAT_TYPES, reset=False))


def _weights(sample_weight: ArrayLike | None, points: NDArray[Any]) -> NDArray[np.float64] | None:
    """One weight for each row. As in scikit-learn, a single number stands for all of them."""
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(len(points), sample_weight)
    weights: NDArray[np.float64] = check_array(
        sample_weight, dtype=np.float64, ensure_2d=False, input_name="sample_weight"
    )
    check_consistent_length(points, weights)
    return weights
