"""Distances from rows to centers, a block of rows at a time."""

from collections.abc import Iterator

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.public.published import Published
from dpstream.rows.cells import Reals

_BLOCK_CELLS = 2**16
"""A block's work stays in the processor's cache."""


def distances(table: Reals, published: Published) -> Floats:
    """Shape (n, k). In the user's units; with scaled columns, in those of the widest."""
    result = np.empty((len(table), len(published.centers)))
    for part, block in _blocks(table, published.centers.size):
        result[part] = _lengths(block[:, None], published.centers, _stretch(published))
    return result


def least_distances(table: Reals, published: Published) -> Floats:
    labels, result = nearest(table, published), np.empty(len(table))
    for part, block in _blocks(table, table.shape[1]):
        result[part] = _lengths(block, published.centers[labels[part]], _stretch(published))
    return result


def nearest(table: Reals, published: Published) -> Ints:
    """The first least of each row's `distances`, or −1 for ⊥. An infinity counts as its bound."""
    box, stretch = published.box, _stretch(published)
    labels = np.full(len(table), -1)
    # A repeated center would make every row near it a tie.
    is_large = len(table) * published.centers.size > _BLOCK_CELLS
    kept = _firsts(published.centers) if is_large else np.arange(len(published.centers))
    centers = published.centers[kept]
    for part, block in _blocks(table, max(1, table.shape[1] // 4)):
        left = np.arange(part.start, part.start + len(block))
        if not np.isfinite(block).all():
            is_point = ~np.isnan(block).any(axis=1)
            block = np.where(np.isinf(block), np.clip(block, box.lower, box.upper), block)
            block, left = block[is_point], left[is_point]
        for precision in (np.float32, np.float64) if is_large else ():
            guesses, is_sure = _screened(block, centers, stretch, precision)
            labels[left] = kept[guesses]
            block, left = block[~is_sure], left[~is_sure]
        for some, rows in _blocks(block, centers.size):
            labels[left[some]] = kept[_lengths(rows[:, None], centers, stretch).argmin(axis=1)]
    return labels


def _screened(
    rows: Floats, centers: Floats, stretch: Floats, precision: type[np.floating]
) -> tuple[Ints, Bools]:
    """The nearest centers by |c|² − 2x·c, and whether rounding cannot have changed each.

    With both moved to the centers' middle, this score and a squared `_lengths` each err by less
    than (d + 8)·eps·(|x| + |c|)². A lead of four times that, and of any underflow, is safe.
    """
    count, width = rows.shape
    guesses, leads = np.empty(count, dtype=np.int64), np.empty(count)
    with np.errstate(all="ignore"):
        middle = centers.min(axis=0) / 2 + centers.max(axis=0) / 2
        moved, sites = np.ones((count, width + 1), precision), (centers - middle) * stretch
        moved[:, :width] = (rows - middle) * stretch
        squares = np.einsum("ij,ij->i", sites, sites)
        weights = np.vstack([-2 * sites.T, squares]).astype(precision)
        size = max(64, 2 * _BLOCK_CELLS // len(centers))
        buffer, starts = np.empty((size, len(centers)), precision), np.arange(size) * len(centers)
        for start in range(0, count, size):
            part, filled = slice(start, start + size), min(size, count - start)
            scores = np.matmul(moved[part], weights, out=buffer[:filled])
            guesses[part] = scores.argmin(axis=1)
            flat, best = scores.ravel(), starts[:filled] + guesses[part]
            least, flat[best] = flat[best], np.inf
            leads[part] = flat[starts[:filled] + scores.argmin(axis=1)] - least
        lengths = np.sqrt(np.einsum("ij,ij->i", moved[:, :width], moved[:, :width]))
        # In that precision, so that this overflows before any score does.
        reach = 4 * (lengths + precision(np.sqrt(squares.max()))) ** 2
        limits = np.finfo(precision)
        return guesses, leads > (width + 8) * (limits.eps * reach + 4 * limits.tiny)


def _lengths(rows: Floats, centers: Floats, stretch: Floats) -> Floats:
    """From differences, which stay accurate far from the origin."""
    # With a few columns, NumPy is several times faster along the other axis.
    gaps = np.subtract(rows, centers, order="F" if rows.shape[-1] < 8 else "C")
    gaps *= stretch
    gaps *= gaps
    lengths: Floats = np.sqrt(gaps.sum(axis=-1))
    return lengths


def _stretch(published: Published) -> Floats:
    stretch: Floats = published.box.scales / published.box.scales.min()
    return stretch


def _firsts(centers: Floats) -> Ints:
    return np.sort(np.unique(centers, axis=0, return_index=True)[1])


def _blocks(table: Reals, cells_per_row: int) -> Iterator[tuple[slice, Floats]]:
    size = max(1, _BLOCK_CELLS // cells_per_row)
    for start in range(0, len(table), size):
        part = slice(start, start + size)
        yield part, np.asarray(table[part], dtype=np.float64)
