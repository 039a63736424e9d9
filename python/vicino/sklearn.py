"""A scikit-learn transformer from points to the graph of their nearest neighbours."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._errors import ArgumentError
from ._graph import Mode, knn_graph
from ._options import KnnOptions, StrPath, whole

__all__ = ["KNeighborsTransformer"]

_ALIASES = {"cityblock": "manhattan", "l1": "manhattan", "l2": "euclidean"}
_POWERS = {1: "manhattan", 2: "euclidean", np.inf: "chebyshev"}


class KNeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Like its namesake in scikit-learn, for estimators that take `metric="precomputed"`.

    As there, a sample that was fitted is its own neighbour, and so the mode "distance" gives each
    row `n_neighbors + 1` entries. Metrics have vicino's meanings: "haversine" takes degrees and
    gives metres, and "hamming" is a count. `p` belongs to "minkowski". `n_jobs` is the number of
    threads, and None or -1 is all of them. `period`, `memory` and `temp_dir` are as for
    `vicino.knn`.
    """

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

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Keeps the samples, without a copy where their type allows. `y` is not used."""
        whole("n_neighbors", self.n_neighbors)
        self._samples = validate_data(self, X, dtype="numeric")
        self.n_samples_fit_ = self._n_features_out = len(self._samples)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """A CSR matrix with a row for each of X, and a column for each fitted sample."""
        check_is_fitted(self)
        return self._graph(validate_data(self, X, dtype="numeric", reset=False))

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
            threads=None if self.n_jobs == -1 else self.n_jobs,
            memory=self.memory,
            temp_dir=self.temp_dir,
        )
        return knn_graph(self._samples, queries, k, mode=self.mode, **options)

    def _metric(self) -> str:
        if self.metric == "minkowski":
            return _POWERS.get(self.p, f"minkowski:{self.p}")
        return _ALIASES.get(self.metric, self.metric)
