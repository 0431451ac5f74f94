"""`bdca_solver.cluster` as a scikit-learn estimator."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from numbers import Integral, Real
from typing import Any, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_consistent_length, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import ThreadpoolController

import bdca_solver
from bdca_solver import per_row
from bdca_solver.arrays import Floats, Points, Sparse
from bdca_solver.clustering.inputs import is_dask
from bdca_solver.cpus import available_cpus
from bdca_solver.errors import TooFewPointsError
from bdca_solver.options import Metric
from bdca_solver.results import Clustering, Notice, Progress
from bdca_solver.sparse_input import as_canonical

_FLOAT_TYPES = [np.float64, np.float32]
_SERIAL = ("disabled", "sequential")
"""A BLAS that was built without threads has one, whatever the user allows."""
_STARTS_PER_SEARCH = 10
"""On the benchmarks, one search of any effort beats the best of this many runs of Lloyd's."""


class KMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """K-means clustering by bdca's tuned algorithm, for dense, sparse or Dask data.

    For a Dask array or data frame, `labels_`, `predict` and `transform` give lazy Dask arrays.

    Args:
        n_clusters: with fewer distinct rows than this, it warns, and repeats centres.
        init: `k-means++`; `random` rows; centres of shape (n_clusters, n_features); or a function
            of `(X, n_clusters, random_state)` that returns such centres.
        n_init: one search is made for every ten, rounded up, and the best is kept. `auto` and
            given centres make one.
        max_iter: end a search after this many iterations, with a warning. They are not Lloyd's:
            moves out of a local minimum count too.
        tol: is always met, because a descent goes on until the centres stand still.
        verbose: print each iterate.
        copy_x, algorithm: change nothing. `X` is never written to.
        random_state: a whole number is the `seed` of `bdca_solver.cluster`. A `RandomState`, or
            NumPy's global one for None, is asked for a seed at each fit.
        metric: under `cosine`, rows count as unit vectors and centres have length 1. Distances are
            Euclidean between those, and a row of zeros is refused.
        effort: `fast`, `balanced` or `thorough`. More effort gains more than more searches.
        min_size, max_size: the least and the greatest number of rows in a cluster. Under any
            limit `labels_` keeps the limits, while `predict` gives the nearest centre.
        equal_sizes: the clusters' sizes differ by one at most.
        max_weight: the greatest total of `sample_weight` in a cluster.
        outliers: the share of the rows, below 0.5, that lie farthest from their centres and move
            none. They keep their labels, and are left out of `inertia_`.
        time_limit_s: end the fit after this many seconds, with the best centres so far.
        threads: how many to use; -1 is all, and -2 all but one. By default, all that threadpoolctl
            and joblib allow. It never changes the result.

    Attributes:
        cluster_centers_: shape (n_clusters, n_features), always dense and in double precision.
        labels_: shape (n_samples,), each training row's cluster.
        inertia_: the weighted sum of squared distances from the rows to their centres.
        n_iter_: the number of iterations of the best search.
        d_stationary_: whether no direction leads downhill from the centres.
        optimal_: whether it is proven that no clusters have a lower inertia.
        outliers_: shape (n_samples,), whether each training row is an outlier; or None.
        cutoff_: a new row that lies farther than this from every centre is an outlier; or None.
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Literal["k-means++", "random"] | ArrayLike | Callable[..., ArrayLike] = "k-means++",
        n_init: int | Literal["auto"] = "auto",
        max_iter: int | None = None,
        tol: float = 1e-4,
        verbose: int = 0,
        random_state: int | np.random.RandomState | None = None,
        copy_x: bool = True,
        algorithm: Literal["lloyd", "elkan"] = "lloyd",
        metric: Metric = "euclidean",
        effort: Literal["fast", "balanced", "thorough"] = "balanced",
        min_size: int | None = None,
        max_size: int | None = None,
        equal_sizes: bool = False,
        max_weight: float | None = None,
        outliers: float = 0,
        time_limit_s: float | None = None,
        threads: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.verbose = verbose
        self.random_state = random_state
        self.copy_x = copy_x
        self.algorithm = algorithm
        self.metric = metric
        self.effort = effort
        self.min_size = min_size
        self.max_size = max_size
        self.equal_sizes = equal_sizes
        self.max_weight = max_weight
        self.outliers = outliers
        self.time_limit_s = time_limit_s
        self.threads = threads

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the rows of `X`. `y` is ignored."""
        points = self._points(X, reset=True)
        self._check_parameters(points.shape[0])
        weights = _weights(sample_weight, points)
        result = min(self._searches(points, weights), key=lambda each: each.sse)
        for warning in result.warnings:
            warnings.warn(warning.detail, ConvergenceWarning, stacklevel=2)
        if result.stop_reason == "iteration_limit":
            detail = f"max_iter={self.max_iter} ended the search early; None lets it finish."
            warnings.warn(detail, ConvergenceWarning, stacklevel=2)
        self.cluster_centers_ = result.centroids
        self.labels_ = result.labels
        self.inertia_ = result.sse
        self.n_iter_ = result.iterations
        self.d_stationary_ = result.d_stationary
        self.optimal_ = result.optimal
        self.outliers_ = result.outliers
        self.cutoff_ = result.cutoff
        return self

    def fit_predict(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        return self.fit(X, sample_weight=sample_weight).labels_

    def fit_transform(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> NDArray[np.floating[Any]]:
        return self.fit(X, sample_weight=sample_weight).transform(X)

    def predict(self, X: ArrayLike) -> NDArray[np.int32]:
        """Each row's nearest centre; the first one on a tie."""
        return per_row.labels(self._new_points(X), self.cluster_centers_, self.metric)

    def transform(self, X: ArrayLike) -> NDArray[np.floating[Any]]:
        """Each row's distance to each centre: shape (n_samples, n_clusters), in the type of `X`."""
        return per_row.distances(self._new_points(X), self.cluster_centers_, self.metric)

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus the weighted sum of squared distances to the nearest centres. `y` is ignored."""
        points = self._new_points(X)
        squares = per_row.squares(points, self.cluster_centers_, self.metric)
        return -per_row.total(squares, _weights(sample_weight, points))

    def __getstate__(self) -> dict[str, Any]:
        """Lazy labels are left out, because their recipe holds the data."""
        return {
            name: value
            for name, value in super().__getstate__().items()
            if not (name == "labels_" and is_dask(value))
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that an earlier release did not pickle gets its default."""
        super().__setstate__(vars(KMeans()) | state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    @property
    def _n_features_out(self) -> int:
        """How many names `get_feature_names_out` gives."""
        return len(self.cluster_centers_)

    def _check_parameters(self, rows: int) -> None:
        """The solver checks the rest. It lacks these, or has other names for them."""

        def check(name: str, wanted: str, is_fit: Callable[[Any], object]) -> None:
            if not is_fit(value := getattr(self, name)):
                raise ValueError(f"{name} must be {wanted}, not {value!r}")

        def is_count(value: Any) -> bool:
            return isinstance(value, Integral) and int(value) > 0

        count = "a whole number from 1"
        check("n_clusters", count, is_count)
        check("n_init", f"'auto' or {count}", lambda n: is_count(n) or n == "auto")
        check("max_iter", f"None or {count}", lambda n: is_count(n) or n is None)
        check("tol", "a number from 0", lambda tol: isinstance(tol, Real) and float(tol) >= 0)
        check("algorithm", "'lloyd' or 'elkan'", lambda name: name in ("lloyd", "elkan"))
        check(
            "threads",
            "None or a whole number other than 0",
            lambda n: n is None or callable(n) or (isinstance(n, Integral) and n),
        )
        check(
            "init",
            "'k-means++', 'random', centres or a function",
            lambda init: not isinstance(init, str) or init in ("k-means++", "random"),
        )
        if rows < self.n_clusters:
            raise ValueError(f"n_samples={rows} is less than n_clusters={self.n_clusters}")

    def _searches(self, points: Points | Sparse, weights: Floats | None) -> Iterator[Clustering]:
        """The first does not depend on `n_init`, so a larger one never ends worse."""
        seed, seconds_left = self._seed(), self.time_limit_s
        random = np.random.RandomState(seed % 2**32)
        is_drawn = isinstance(self.init, str) or callable(self.init)
        starts = self.n_init if is_drawn and self.n_init != "auto" else 1
        for _ in range(math.ceil(starts / _STARTS_PER_SEARCH)):
            start = self._start(points, weights, random)
            result = self._search(points, weights, start, seed, seconds_left)
            yield result
            if seconds_left is not None:
                seconds_left -= result.seconds
            if result.optimal or (seconds_left is not None and seconds_left < result.seconds):
                return
            seed = random.randint(2**31)

    def _start(
        self, points: Points | Sparse, weights: Floats | None, random: np.random.RandomState
    ) -> ArrayLike | None:
        if callable(self.init):
            return self.init(points, self.n_clusters, random_state=random)
        if not isinstance(self.init, str):
            return self.init
        if self.init == "random":
            if is_dask(points):
                raise ValueError("init='random' cannot be used with Dask data")
            shares = None if weights is None else weights / weights.sum()
            return points[random.choice(points.shape[0], self.n_clusters, replace=False, p=shares)]
        return None

    def _search(
        self,
        points: Points | Sparse,
        weights: Floats | None,
        start: ArrayLike | None,
        seed: int,
        time_limit_s: float | None,
    ) -> Clustering:
        """The solver refuses more clusters than distinct points, where scikit-learn only warns."""
        mass = per_row.total(per_row.filled(points, 1.0), weights) if self.verbose else math.nan

        def show(now: Progress) -> None:
            print(f"Iteration {now.iteration}, inertia {now.objective * mass}.")

        cluster = partial(
            bdca_solver.cluster,
            points,
            weights=weights,
            seed=seed,
            metric=self.metric,
            effort=self.effort,
            time_limit_s=time_limit_s,
            max_iterations=self.max_iter,
            threads=_thread_count(self.threads),
            min_size=self.min_size,
            max_size=self.max_size,
            equal_sizes=self.equal_sizes,
            max_weight=self.max_weight,
            outliers=self.outliers,
            callback=show if self.verbose else None,
        )
        try:
            return cluster(k=self.n_clusters, init=start)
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

    def _points(self, X: ArrayLike, *, reset: bool) -> Points | Sparse:
        if is_dask(X):
            points = per_row.dask_input().as_array(X, "X")
            empty = cast(Any, X)._meta if hasattr(X, "columns") else np.empty((0, points.shape[1]))
            validate_data(self, empty, skip_check_array=True, reset=reset)
            return points
        # scikit-learn would convert a sparse matrix without checking its indices.
        given = as_canonical(X, "X") if issparse(X) else X
        return validate_data(self, given, accept_sparse="csr", dtype=_FLOAT_TYPES, reset=reset)

    def _new_points(self, X: ArrayLike) -> Points | Sparse:
        check_is_fitted(self)
        return self._points(X, reset=False)


def _thread_count(threads: int | None) -> int:
    if threads is None:
        # joblib limits its workers by the environment variables that these pools start from.
        pools = [
            pool for pool in _thread_pools().info() if pool.get("threading_layer") not in _SERIAL
        ]
        return min([available_cpus(), *(pool["num_threads"] or 1 for pool in pools)])
    if not callable(threads) and threads < 0:
        return max(1, available_cpus() + 1 + threads)
    return threads


@cache
def _thread_pools() -> Any:
    """BLAS counts as well as OpenMP, which a limit misses if scikit-learn is imported under it."""
    return ThreadpoolController()


def _weights(
    sample_weight: ArrayLike | None, points: Points | Sparse
) -> NDArray[np.float64] | None:
    """One weight for each row. As in scikit-learn, a single number stands for all of them."""
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = per_row.filled(points, sample_weight)
    if is_dask(points):
        return cast(Floats, sample_weight)  # They are checked where they lie.
    weights: NDArray[np.float64] = check_array(
        sample_weight, dtype=np.float64, ensure_2d=False, input_name="sample_weight"
    )
    check_consistent_length(points, weights)
    return weights
