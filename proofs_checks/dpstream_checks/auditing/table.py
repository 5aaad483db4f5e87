"""Measurements of many runs. NaN means that a run has no such thing to measure."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats


class Feature(NamedTuple):
    what: str
    step: int = 0
    """The release that it measures, from 1; or 0 for the run as a whole."""

    def __str__(self) -> str:
        return f"{self.what} of release {self.step}" if self.step else self.what

    @property
    def is_ordered(self) -> bool:
        return not self.what.startswith("the checksum")

    def of(self, table: "Table") -> Floats:
        return np.asarray(table.select([self])[0])


@frozen(eq=False)
class Table:
    features: tuple[Feature, ...]
    values: Floats
    """One row per feature, one column per run."""

    @classmethod
    def joined(cls, tables: Sequence["Table"]) -> Self:
        features = tables[0].features
        if any(table.features != features for table in tables):
            features = tuple(dict.fromkeys(f for table in tables for f in table.features))
        return cls(features, np.concatenate([table.select(features) for table in tables], axis=1))

    @property
    def runs(self) -> int:
        return int(self.values.shape[1])

    def first(self, runs: int) -> Self:
        return type(self)(self.features, self.values[:, :runs])

    def select(self, features: Sequence[Feature]) -> Floats:
        if features == self.features:
            return self.values
        row_of = {feature: row for row, feature in enumerate(self.features)}
        rows = np.array([row_of.get(feature, -1) for feature in features], dtype=np.int64)
        selected = self.values[rows]
        selected[rows < 0] = np.nan
        return selected
