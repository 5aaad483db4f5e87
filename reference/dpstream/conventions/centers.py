"""A model's parameters, and the use of its centers on rows."""

import inspect
import sys
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from dpstream.arrays import Ints
from dpstream.conventions.nearest import distances, least_distances, nearest
from dpstream.errors import InputError
from dpstream.live_run import Released
from dpstream.public.published import Published
from dpstream.rows import Schema
from dpstream.rows.cells import Reals

NOT_GIVEN: Any = object()
"""Where None has a meaning: ⊥, or a missing id."""


class Origin(NamedTuple):
    """How the centers were made. The parameters may have been set to other values since."""

    p: float
    is_seeded: bool


class CentersInUse(ABC):
    """What these methods return is computed from the rows that you pass, so it is *not* private."""

    n_clusters: int
    p: float

    @abstractmethod
    def fit(self, rows: Any, y: object = None, *, person: Any = None) -> Self: ...

    @abstractmethod
    def partial_fit(self, rows: Any, y: object = None, *, person: Any = None) -> Self: ...

    @abstractmethod
    def _schema(self) -> Schema: ...

    @abstractmethod
    def _origin(self) -> Origin | None:
        """None until a run has started."""

    @abstractmethod
    def _shown(self) -> Released | None:
        """All that may leave the run, if one has started."""

    @abstractmethod
    def _centers_for(self, rows: Any) -> tuple[Reals, Published]:
        """The rows as a table, and the releases to compare them with."""

    def transform(self, rows: Any) -> Any:
        """Each row's distance to each center; NaN for ⊥. Not private."""
        return distances(*self._centers_for(rows))

    def predict(self, rows: Any) -> Ints:
        """Each row's nearest center; −1 for ⊥. Not private."""
        return nearest(*self._centers_for(rows))

    def predict_one(self, row: Any = NOT_GIVEN, *, x: Any = NOT_GIVEN) -> int:
        return int(self.predict([either(row, x)])[0])

    def score(self, rows: Any, y: object = None) -> float:
        """Minus Σ dist^p. Not private, and nor is a parameter chosen with it."""
        return -float(np.nansum(least_distances(*self._centers_for(rows)) ** self._power()))

    def _power(self) -> float:
        return float(self.p) if (origin := self._origin()) is None else origin.p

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
        changed = (
            f"{name}={text}"
            for name, text in self._params_as_text().items()
            if text != repr(defaults[name].default)
        )
        return f"{type(self).__name__}({', '.join(changed)})"

    def _params_as_text(self) -> dict[str, str]:
        """A seed is the key, and logs and notebooks keep what they are shown."""
        return {
            name: "<hidden>" if name == "random_state" and value is not None else repr(value)
            for name, value in self.get_params().items()
        }


def either(row: Any, x: Any) -> Any:
    """River calls a row `x`."""
    if (row is NOT_GIVEN) == (x is NOT_GIVEN):
        raise TypeError("give one row")
    return x if row is NOT_GIVEN else row


def given(**arguments: Any) -> dict[str, Any]:
    """Those that are not None. A subclass that has no use for the others need not take them."""
    return {name: value for name, value in arguments.items() if value is not None}


def pandas_index(rows: Any) -> Any:
    """None unless the rows are pandas' own."""
    pandas = sys.modules.get("pandas")
    return rows.index if pandas and isinstance(rows, pandas.DataFrame | pandas.Series) else None
