"""Exact counts of empty and clamped rows, for the operator. They are not private."""

import numpy as np
from attrs import define

from dpstream.arrays import Floats
from dpstream.bounds import Box


@define
class RowCounts:
    box: Box
    rows: int = 0
    empty: int = 0
    clamped: int = 0

    def add(self, batch: Floats) -> None:
        columns = np.ascontiguousarray(batch.T)
        empty = np.isnan(columns).any(axis=0)
        outside = (columns < self.box.lower[:, None]) | (columns > self.box.upper[:, None])
        self.rows += len(batch)
        self.empty += int(empty.sum())
        self.clamped += int((outside.any(axis=0) & ~empty).sum())

    def __str__(self) -> str:
        return (
            f"not private: {self.rows} rows learned, {self.empty} with an empty or NaN cell "
            f"(taken as ⊥), {self.clamped} clamped to the bounds"
        )
