"""A fast path for `learn_one`: a plain row becomes the bytes of `Schema.row`, without NumPy."""

import struct
from collections.abc import Callable
from operator import itemgetter
from typing import Any

import numpy as np

from dpstream.rows.cells import PLAIN_NUMBERS
from dpstream.rows.schema import Schema


def packer(schema: Schema) -> Callable[[Any], bytes | None]:
    """Its function gives None for any row that needs a closer look, a bad one included."""
    names, width, selects, late = schema.names, schema.width, schema.selects, schema.late
    pack, are_plain = struct.Struct(f"{width or 0}d").pack, PLAIN_NUMBERS.issuperset
    # For one name, `itemgetter` gives no tuple.
    select = (
        itemgetter(*names) if names and len(names) > 1 else lambda row: (row[(names or ())[0]],)
    )

    def packed(row: Any) -> bytes | None:
        kind = type(row)
        try:
            if kind is dict:
                if not (selects or (tuple(row) == names if late else names and len(row) == width)):
                    return None
                row = select(row)
            elif kind is np.ndarray:
                return row.tobytes() if row.dtype == np.float64 and row.shape == (width,) else None
            elif kind is not list and kind is not tuple:
                return None
            return pack(*row) if are_plain(map(type, row)) else None
        except (KeyError, OverflowError, struct.error):
            return None

    return packed
