"""Array types, and the read-only copies that frozen values hold."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]


def frozen_floats(values: ArrayLike) -> Floats:
    return _read_only(np.array(values, dtype=np.float64))


def frozen_ints(values: ArrayLike) -> Ints:
    return _read_only(np.array(values, dtype=np.int64))


def frozen_view(values: ArrayLike) -> Floats:
    """With no copy, for a large array that was made for its holder alone."""
    return _read_only(np.asarray(values, dtype=np.float64).view())


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array
