"""scikit-learn's and River's conventions for using fitted centers, without importing either."""

import inspect
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.errors import InputError
from dpstream.public.published import Published
from dpstream.rows import Schema


class CentersInUse(ABC):
    """What these methods return is computed from the rows that you pass, so it is *not* private."""

    n_clusters: int
    p: float
    _estimator_type = "clusterer"

    @abstractmethod
    def fit(self, rows: Any, y: object = None) -> Self: ...

    @abstractmethod
    def _schema(self) -> Schema: ...

    @abstractmethod
    def _centers_for(self, rows: Any) -> tuple[Floats, Published]:
        """The rows as a table, and the releases to compare them with."""

    def transform(self, rows: Any) -> Floats:
        """Each row's distance to each center; NaN for ⊥. Not private."""
        table, published = self._centers_for(rows)
        return _distances(table, published)

    def predict(self, rows: Any) -> Ints:
        """Each row's nearest center; −1 for ⊥. Not private."""
        table, published = self._centers_for(rows)
        box = published.box
        table = np.where(np.isinf(table), np.clip(table, box.lower, box.upper), table)
        nearest = _distances(table, published).argmin(axis=1)
        return np.where(np.isnan(table).any(axis=1), -1, nearest)

    def predict_one(self, row: Any) -> int:
        return int(self.predict([row])[0])

    def score(self, rows: Any, y: object = None) -> float:
        """Minus Σ dist^p. Not private, and nor is a parameter chosen with it."""
        return -float(np.nansum(self.transform(rows).min(axis=1) ** self.p))

    def fit_predict(self, rows: Any, y: object = None) -> Ints:
        return self.fit(rows).predict(rows)

    def fit_transform(self, rows: Any, y: object = None) -> Floats:
        return self.fit(rows).transform(rows)

    @property
    def n_features_in_(self) -> int:
        if (width := self._schema().width) is None:
            raise AttributeError("with scalar bounds, the width is unknown until the first row")
        return width

    @property
    def feature_names_in_(self) -> np.ndarray:
        if (names := self._schema().public.names) is None:
            raise AttributeError("the columns have no names")
        return np.array(names, dtype=object)

    def get_feature_names_out(self, input_features: object = None) -> np.ndarray:
        """The names of the columns of `transform`."""
        return np.array([f"privateclustering{i}" for i in range(self.n_clusters)], dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        known = self.get_params()
        for name in params.keys() - known.keys():
            raise InputError(f"no parameter {name!r}; choose from {', '.join(known)}")
        for name, value in params.items():
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        shown = (
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(defaults[name].default)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags, TransformerTags

        return Tags(
            estimator_type=self._estimator_type,
            target_tags=TargetTags(required=False),
            transformer_tags=TransformerTags(),
            input_tags=InputTags(allow_nan=True),
            requires_fit=False,
        )


def _distances(table: Floats, published: Published) -> Floats:
    """In the user's units; with scaled columns, in those of the widest."""
    stretch = published.box.scales / published.box.scales.min()
    columns = [np.linalg.norm((table - center) * stretch, axis=1) for center in published.centers]
    return np.stack(columns, axis=1)
