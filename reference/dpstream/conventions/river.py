"""River's conventions. Its pipelines and checks ask for the names that start with an underscore."""

import copy
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, Self

from dpstream.conventions.centers import CentersInUse, given, pandas_index
from dpstream.errors import InputError


class AsRiverClusterer(CentersInUse):
    _supervised = False
    _is_stochastic = False
    """To River this means that it has a parameter called `seed`, which is None."""

    def learn_many(self, X: Any, *, person: Any = None) -> None:
        self.partial_fit(X, **given(person=person))

    def predict_many(self, X: Any) -> Any:
        """As `predict`, but pandas' rows give a Series with their index."""
        labels, index = self.predict(X), pandas_index(X)
        return labels if index is None else import_module("pandas").Series(labels, index)

    def clone(
        self, new_params: Mapping[str, Any] | None = None, include_attributes: bool = False
    ) -> Self:
        """A model that has seen nothing, and will spend the budget again.

        With `include_attributes` it is a copy, which predicts and refuses to go on learning.
        """
        fresh = self if include_attributes else type(self)(**self.get_params())
        return copy.deepcopy(fresh).set_params(**new_params or {})

    def mutate(self, new_attrs: Mapping[str, Any]) -> None:
        for name in new_attrs:
            raise InputError(f"{name!r} is not a mutable attribute: use clone, for a new run")

    def __ror__(self, step: Any) -> Any:
        """`function | model`. River's own steps make the pipeline themselves."""
        return import_module("river.compose").Pipeline(step, self)

    def _get_params(self) -> dict[str, Any]:
        return self.get_params()

    @property
    def _tags(self) -> set[str]:
        return set()

    @property
    def _mutable_attributes(self) -> set[str]:
        return set()

    @property
    def _raw_memory_usage(self) -> int:
        """Not private."""
        return int(import_module("river.base").Base._raw_memory_usage.fget(self))

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"bounds": (0, 1)}

    def _unit_test_skips(self) -> set[str]:
        return set()
