"""scikit-learn estimators: the graph of the nearest neighbours, and DBSCAN."""

from typing import Any, Self

import joblib
import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _abi, _metric
from ._cluster import LABELS, cluster_query
from ._errors import ArgumentError, announce
from ._graph import Mode, knn_graph
from ._help import documented
from ._matching import order_by_name
from ._options import KnnOptions, StrPath, whole
from ._read.blocks import as_array, is_of
from ._read.containers import reader_of

__all__ = ["DBSCAN", "KNeighborsTransformer"]

_ALIASES = {"cityblock": "manhattan", "l1": "manhattan", "l2": "euclidean"}
_POWERS = {1: "manhattan", 2: "euclidean", np.inf: "chebyshev"}
_AXES = {_abi.COORDINATES_GEOGRAPHIC: ("lat", "lon"), _abi.COORDINATES_SKY: ("ra", "dec")}


def _for_scikit_learn(X: Any) -> Any:
    """It would drop a mask, and cannot read what takes one of vicino's own readers."""
    if reader_of(X):
        raise TypeError(
            f"scikit-learn does not take a {type(X).__name__}: give "
            "`vicino.points(X).coordinates`, or make the graph with `vicino.knn_graph(X)`"
        )
    has_masked_rows = isinstance(X, list | tuple) and any(map(np.ma.isMaskedArray, X))
    if has_masked_rows or is_of(X, "numpy.MaskedArray", "astropy.Masked", "dask.Array"):
        array = as_array(X, "X")
        return np.ma.filled(array.astype(float), np.nan) if np.ma.is_masked(array) else array
    return X


def _looks_like_radians(points: NDArray[Any]) -> bool:
    """Within the range that radians have. In degrees, that is open sea in the Gulf of Guinea."""
    return points.shape[1] == 2 and bool((np.abs(points) <= [np.pi / 2, 2 * np.pi]).all())


class _Estimator(BaseEstimator):  # type: ignore[misc]
    """Gives scikit-learn's parameters and inputs their meanings in vicino."""

    metric: str
    p: float | None
    n_jobs: int | None

    def _validated(self, X: ArrayLike, fitted: Any = None) -> Any:
        """On the sphere, the names of a frame's columns say which angle is which."""
        reset = fitted is None
        points = validate_data(self, _for_scikit_learn(X), dtype="numeric", reset=reset)
        use = _metric.coordinates({"metric": self._metric()})
        if order := self._order():
            points = points[:, order]
        is_doubtful = use == _abi.COORDINATES_GEOGRAPHIC and _looks_like_radians(points)
        if is_doubtful and (reset or not _looks_like_radians(fitted)):
            announce(
                _abi.WARNING,
                b"X looks like radians, but haversine takes degrees here, and gives metres: "
                b"give `numpy.degrees(X)`",
            )
        return points

    def _order(self) -> list[int]:
        axes = _AXES.get(_metric.coordinates({"metric": self._metric()}), ())
        return list(order_by_name(list(getattr(self, "feature_names_in_", ())), axes) or ())

    def _threads(self) -> int | None:
        if self.n_jobs is None or self.n_jobs >= 0:
            return self.n_jobs
        return max(int(joblib.cpu_count()) + 1 + self.n_jobs, 1)

    def _metric(self) -> str:
        if self.metric == "minkowski":
            return _POWERS.get(2 if self.p is None else self.p, f"minkowski:{self.p}")
        return _ALIASES.get(self.metric, self.metric)


class KNeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _Estimator):  # type: ignore[misc]
    """Like its namesake in scikit-learn, for estimators that take `metric="precomputed"`.

    As there, a sample that was fitted is its own neighbour, and so the mode "distance" gives each
    row `n_neighbors + 1` entries. Metrics have vicino's meanings: "haversine" takes degrees and
    gives metres, and "hamming" is a count. `p` belongs to "minkowski". `n_jobs` is the number of
    threads: None or -1 is one for each core, -2 is one fewer, and so on. `period`, `memory` and
    `temp_dir` are as for `vicino.knn`.
    """

    @documented
    def __init__(
        self,
        *,
        mode: Mode = "distance",
        n_neighbors: int = 5,
        metric: str = "minkowski",
        p: float = 2,
        period: ArrayLike | None = None,
        n_jobs: int | None = None,
        memory: int | str | None = None,
        temp_dir: StrPath | None = None,
    ) -> None:
        self.mode = mode
        self.n_neighbors = n_neighbors
        self.metric = metric
        self.p = p
        self.period = period
        self.n_jobs = n_jobs
        self.memory = memory
        self.temp_dir = temp_dir

    @documented
    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Keeps the samples, without a copy where their type allows. `y` is not used."""
        whole("n_neighbors", self.n_neighbors)
        self._samples = self._validated(X)
        self.n_samples_fit_ = self._n_features_out = len(self._samples)
        return self

    @documented
    def transform(self, X: ArrayLike) -> Any:
        """A CSR matrix with a row for each of X, and a column for each fitted sample."""
        check_is_fitted(self)
        return self._graph(self._validated(X, self._samples))

    @documented
    def fit_transform(self, X: ArrayLike, y: object = None) -> Any:
        """The same as `fit(X).transform(X)`, as one self-join."""
        return self.fit(X)._graph(None)

    def _graph(self, queries: Any) -> Any:
        k = self.n_neighbors + (self.mode == "distance")
        if k > self.n_samples_fit_:
            raise ArgumentError(
                f"each row needs {k} neighbours, but n_samples = {self.n_samples_fit_} were "
                "fitted: lower n_neighbors"
            )
        options = KnnOptions(
            metric=self._metric(),
            period=self.period,
            include_self=queries is None,
            threads=self._threads(),
            memory=self.memory,
            temp_dir=self.temp_dir,
        )
        return knn_graph(self._samples, queries, k, mode=self.mode, **options)


class DBSCAN(ClusterMixin, _Estimator):  # type: ignore[misc]
    """Like its namesake in scikit-learn, with the same labels, in memory that `memory` bounds.

    Fitting sets `labels_`, `core_sample_indices_` and `components_`. The metrics and the other
    parameters are as for KNeighborsTransformer, so with "haversine" `eps` is in metres, or has a
    unit as in "10km". It takes no sample weights, sparse input or precomputed distances.
    """

    @documented
    def __init__(
        self,
        eps: float | str = 0.5,
        *,
        min_samples: int = 5,
        metric: str = "euclidean",
        p: float | None = None,
        period: ArrayLike | None = None,
        n_jobs: int | None = None,
        memory: int | str | None = None,
        temp_dir: StrPath | None = None,
    ) -> None:
        self.eps, self.min_samples = eps, min_samples
        self.metric, self.p, self.period = metric, p, period
        self.n_jobs, self.memory, self.temp_dir = n_jobs, memory, temp_dir

    @documented
    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Finds the clusters. `y` is not used."""
        points = self._validated(X)
        options = {
            "min_points": whole("min_samples", self.min_samples),
            "metric": self._metric(),
            "period": self.period,
            "threads": self._threads(),
            "memory": self.memory,
            "temp_dir": self.temp_dir,
        }
        self.labels_, is_core = cluster_query(points, self.eps, options)[0].collect(LABELS)
        self.core_sample_indices_ = np.flatnonzero(is_core)
        self.components_ = points[self.core_sample_indices_]
        if order := self._order():  # Back in the order of the frame's columns.
            self.components_ = self.components_[:, np.argsort(order)]
        return self
