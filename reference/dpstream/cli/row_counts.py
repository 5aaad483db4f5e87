"""Exact counts of empty and clamped rows, for the operator. They are not private."""

import numpy as np
from attrs import define

from dpstream.bounds import Box
from dpstream.geometry import squared_norms
from dpstream.reading.batches import Batch

_ROUNDED = 1 + 1e-5
"""A unit vector in single precision, or printed to six places, is not counted as outside."""


@define
class RowCounts:
    box: Box
    rows: int = 0
    empty: int = 0
    clamped: int = 0
    nameless: int = 0
    """Rows that are ⊥ only for lack of an id."""

    def add(self, batch: Batch) -> None:
        columns, box = np.ascontiguousarray(batch.values.T), self.box
        empty = np.isnan(columns).any(axis=0)
        if box.radius is None:
            outside = ((columns < box.lower[:, None]) | (columns > box.upper[:, None])).any(axis=0)
        else:
            with np.errstate(all="ignore"):
                outside = squared_norms((batch.values - box.middle) / box.radius) > _ROUNDED
        if batch.ids is not None:
            self.nameless += int((~batch.ids.astype(bool) & ~empty).sum())
        self.rows += len(batch)
        self.empty += int(empty.sum())
        self.clamped += int((outside & ~empty).sum())

    def __str__(self) -> str:
        nameless = f", {self.nameless} more with no id (taken as ⊥)" if self.nameless else ""
        return (
            f"not private: {self.rows} rows learned, {self.empty} with an empty or NaN cell "
            f"(taken as ⊥), {self.clamped} clamped to the bounds{nameless}"
        )
