"""Hypothesis strategies for anyone's tests of streaming clustering.

Points lie on the reference's lattice, inside the ball of radius 1/2. A stream is an (n, d) array
whose ⊥ is a row of NaN. They favor what breaks code: duplicates, ties, near misses, the boundary,
huge weights, and orders that are sorted or that drift. spec/strategies.md lists them.
"""

import numpy as np
from hypothesis import strategies as st

from dpstream.arrays import Floats, Ints
from dpstream.geometry import LATTICE, RADIUS, Point, Points, WeightedSet, into_ball

__all__ = [
    "bit_streams",
    "dimensions",
    "exponents",
    "finite_metrics",
    "items",
    "neighboring_streams",
    "point_sets",
    "points",
    "seeds",
    "streams",
    "weighted_sets",
]

ORDERS = ("shuffled", "sorted", "far first", "drifting")


def exponents() -> st.SearchStrategy[float]:
    """p: 1, 2, 3, and fractions on either side of 2."""
    return st.sampled_from([2.0, 1.0, 3.0, 1.5, 2.5, 1.125])


def dimensions(most: int = 3) -> st.SearchStrategy[int]:
    """d, from 1 to `most`."""
    return st.integers(1, most)


def seeds() -> st.SearchStrategy[int]:
    """For any generator: integers below 2³²."""
    return st.integers(0, 2**32 - 1)


@st.composite
def points(draw: st.DrawFn, dimension: int) -> Point:
    """On a coarse grid, which makes ties; or anywhere; or pushed out to the boundary."""
    steps = draw(st.sampled_from([8, 8, LATTICE]))
    coordinate = st.integers(0, steps).map(lambda i: i / steps - RADIUS)
    point = np.array(draw(st.lists(coordinate, min_size=dimension, max_size=dimension)))
    return into_ball(point * draw(st.sampled_from([1, 1, 1, LATTICE])))


@st.composite
def point_sets(draw: st.DrawFn, dimension: int, least: int = 1, most: int = 6) -> Points:
    """Some rows repeat an earlier one, or lie a small step from it."""
    rows = [draw(points(dimension))]
    for _ in range(draw(st.integers(least, most)) - 1):
        scale = draw(st.sampled_from([None, None, None, 0, 2.0**-4, 2.0**-12]))
        row = draw(points(dimension))
        rows.append(row if scale is None else into_ball(draw(st.sampled_from(rows)) + scale * row))
    return np.array(rows)


@st.composite
def weighted_sets(
    draw: st.DrawFn, dimension: int, least: int = 1, most: int = 6, heaviest: int = 10**9
) -> WeightedSet:
    """A `point_sets` whose weights are tiny, or anything up to `heaviest`, or just that."""
    rows = draw(point_sets(dimension, least, most))
    weight = st.integers(1, min(5, heaviest)) | st.integers(1, heaviest) | st.just(heaviest)
    return WeightedSet(rows, draw(st.lists(weight, min_size=len(rows), max_size=len(rows))))


@st.composite
def streams(
    draw: st.DrawFn, dimension: int, least: int = 1, most: int = 40, distinct: int = 6
) -> Floats:
    """From `least` to `most` steps over at most `distinct` points, so that opt can stay exact."""
    order = draw(st.sampled_from(ORDERS))
    palette = draw(point_sets(dimension, 1, distinct))
    length = most - draw(st.integers(0, most - least))
    random = np.random.default_rng(draw(seeds()))
    if order == "drifting":
        palette = into_ball(np.linspace(palette[0], palette[-1], distinct))
    elif order != "shuffled":
        key = palette[:, 0] if order == "sorted" else -np.linalg.norm(palette, axis=1)
        palette = palette[key.argsort(kind="stable")]
    choices = random.choice(len(palette), size=length, p=random.dirichlet(np.ones(len(palette))))
    stream: Floats = palette[choices if order == "shuffled" else np.sort(choices)]
    stream[random.random(length) < draw(st.sampled_from([0.1, 0, 0.4]))] = np.nan
    return stream


@st.composite
def neighboring_streams(
    draw: st.DrawFn, dimension: int, least: int = 1, most: int = 40
) -> tuple[Floats, Floats]:
    """At one step, one of the two has a point and the other has ⊥."""
    full = draw(streams(dimension, least, most))
    step = draw(st.integers(0, len(full) - 1))
    if np.isnan(full[step, 0]) or draw(st.booleans()):
        full[step] = draw(points(dimension))
    without = full.copy()
    without[step] = np.nan
    return (without, full) if draw(st.booleans()) else (full, without)


@st.composite
def bit_streams(draw: st.DrawFn, least: int = 1, most: int = 64) -> Ints:
    """Dense, sparse or constant; shuffled, or with all the ones at one end."""
    length = most - draw(st.integers(0, most - least))
    density = draw(st.sampled_from([0.5, 1, 0, 0.1, 0.9]))
    bits = (np.random.default_rng(draw(seeds())).random(length) < density).astype(np.int64)
    return draw(st.sampled_from([bits, bits, np.sort(bits), np.sort(bits)[::-1]]))


@st.composite
def finite_metrics(draw: st.DrawFn, least: int = 2, most: int = 7) -> Floats:
    """Shortest paths in a weighted graph, capped at 1. Most embed in no Euclidean space."""
    size = draw(st.integers(least, most))
    edges = np.random.default_rng(draw(seeds())).choice([1, 1, 1, 0.5, 0.25, 1 / 64], (size, size))
    table: Floats = np.minimum(edges, edges.T) * (1 - np.eye(size))
    for via in range(size):
        table = np.minimum(table, table[:, via, None] + table[via])
    return table


def items(stream: Floats) -> list[Point | None]:
    """The stream as a mechanism's `step` takes it, with `None` for ⊥."""
    return [None if np.isnan(row).any() else row for row in stream]
