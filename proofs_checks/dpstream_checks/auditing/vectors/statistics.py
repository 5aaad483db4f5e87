"""What is measured on each run of a block.

A run's measurement depends on that run alone. So padding counts for nothing, and sums go in a
fixed order.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream_checks.auditing.features import lowest_bit
from dpstream_checks.auditing.vectors.sampling import Block

MOST_VALUES = 128
"""Of a wider output, only those that differ most on the first runs are measured one by one."""
FEW_LEVELS, MOST_SIGNS = 8, 14
CELLS = 2**16
GRID = 2 * 3 * 5 * 7


@frozen
class Value:
    index: int

    def of(self, block: Block) -> Floats:
        return block.value(self.index)

    def __str__(self) -> str:
        return f"value {self.index + 1}"


@frozen
class Difference:
    index: int

    def of(self, block: Block) -> Floats:
        return block.value(self.index) - block.value(self.index - 1)

    def __str__(self) -> str:
        return f"value {self.index + 1} less value {self.index}"


@frozen
class Summary:
    name: str

    def of(self, block: Block) -> Floats:
        if self.name in SUMMARIES:
            return SUMMARIES[self.name](block.values)
        return block.extra(self.name)

    def __str__(self) -> str:
        return self.name


@frozen
class Pattern:
    """A checksum below `CELLS`, of the whole numbers in a run and of where its other values are.

    With `middles`, it is of which values lie above theirs.
    """

    middles: tuple[float, ...] = ()

    def of(self, block: Block) -> Floats:
        total = np.zeros(block.values.shape[1], np.uint32)
        if self.middles:
            for index, middle in enumerate(self.middles):
                total += (block.value(index) > middle) * np.uint32(2**index)
            return total.astype(np.float64)
        for index, row in enumerate(block.values):
            bits = row.astype(np.float32).view(np.uint32)
            marks = ((bits ^ (bits >> 15)) + np.uint32(1)) * (row == np.rint(row)) + (row == row)
            marks *= np.uint32((2654435761 * (2 * index + 1) ** 3) % 2**32)
            total += marks ^ (marks >> 13)
        return ((total * np.uint32(2654435761)) >> 16).astype(np.float64)

    def __str__(self) -> str:
        return f"the checksum of {'which values are high' if self.middles else 'the whole numbers'}"


Plain: TypeAlias = Value | Difference | Summary | Pattern


def _total(rows: Iterable[Floats]) -> Floats:
    return reduce(np.add, rows)


def _filled(values: Floats) -> Floats:
    absent = np.isnan(values)
    return np.where(absent, 0, values) if absent.any() else values


def _count(marked: np.typing.NDArray[np.bool_]) -> Floats:
    return np.asarray(marked.sum(axis=0, dtype=np.int32), dtype=np.float64)


SUMMARIES: dict[str, Callable[[Floats], Floats]] = {
    "the number of values that are whole": lambda values: _count(values == np.rint(values)),
    "the number of values that are not NaN": lambda values: _count(values == values),
    f"value 1 modulo {GRID}": lambda values: values[0] - GRID * np.floor(values[0] / GRID),
    "the sum": lambda values: _total(_filled(values)),
    "the sum of squares": lambda values: _total(_filled(values) ** 2),
    "the least value": lambda values: np.fmin.reduce(values),
    "the greatest value": lambda values: np.fmax.reduce(values),
    "the lowest set bit (log₂)": lambda values: np.fmin.reduce(lowest_bit(values)),
}


class Measure(NamedTuple):
    statistic: Plain
    center: float
    """Near which it is resolved most finely."""


def joined(blocks: Sequence[Block]) -> Block:
    width = max(len(block.values) for block in blocks)
    rows = [np.concatenate([block.value(at) for block in blocks]) for at in range(width)]
    names = dict.fromkeys(name for block in blocks for name in block.extras)
    extras = {name: np.concatenate([Summary(name).of(b) for b in blocks]) for name in names}
    return Block(np.array(rows), extras)


def center_of(values: Floats) -> float:
    """The median of the distinct values, which a sentinel such as −1000 cannot drag away."""
    levels = np.unique(values[np.isfinite(values)])
    return float(levels[len(levels) // 2]) if len(levels) else 0.0


def measures(pilot: Block, float_bits: bool) -> list[Measure]:
    """Those that suit the first runs, of one side and then of the other. The plainest are first."""
    values, watched = pilot.values, _watched(pilot.values)
    whole, absent = values == np.rint(values), np.isnan(values)
    varied = {at for at in watched if len(np.unique(values[at])) > FEW_LEVELS}
    counts, present, modulo, *of_several, low_bits = SUMMARIES
    names = [*pilot.extras, *[counts] * (not whole.all()), *[present] * bool(absent.any())]
    names += [modulo] * bool(0 in varied and whole[0].all()) + [low_bits] * float_bits
    statistics: list[Plain] = [*map(Summary, pilot.extras), *map(Value, watched)]
    statistics += [Difference(at) for at in watched if {at, at - 1} <= varied]
    statistics += map(Summary, names[len(pilot.extras) :] + of_several * (len(values) > 1))
    if (len(values) > 1 or varied) and (whole | absent).any():
        statistics.append(Pattern())
    if len(varied) > 1:
        statistics.append(Pattern(tuple(map(center_of, values[:MOST_SIGNS]))))
    return [Measure(statistic, center_of(statistic.of(pilot))) for statistic in statistics]


def _watched(values: Floats) -> list[int]:
    if len(values) <= MOST_VALUES:
        return list(range(len(values)))
    sides = np.nan_to_num(values).clip(-1e100, 1e100).reshape(len(values), 2, -1)
    means, spreads = sides.mean(axis=2), sides.std(axis=2)
    gaps = abs(np.diff(means)) + abs(np.diff(spreads))
    order = np.argsort(-gaps[:, 0] / (spreads.sum(axis=1) + 1e-100), kind="stable")
    return sorted(order[:MOST_VALUES].tolist())
