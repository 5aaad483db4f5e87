"""Small private clusterers of three styles, which share no code with dpstream.

Each is ε-DP for one added or removed row as it stands, and `noise` below 1 breaks it.
"""

import numpy as np


def _rows(rows, blanks=False):
    rows = np.asarray(rows, dtype=float)
    absent = np.isnan(rows).any(axis=1)
    if absent.any() and not blanks:
        raise ValueError("Input contains NaN")
    return rows[~absent]


def _nearest(rows, centers):
    return ((rows[:, None] - centers) ** 2).sum(axis=2).argmin(axis=1)


class _Clusterer:
    def __init__(self, rng, k=3, dimension=2, epsilon=1.0, noise=1.0):
        """Rows lie in [−1, 1] in every column."""
        self.rng, self.k, self.dimension, self.scale = rng, k, dimension, noise / epsilon
        self.cluster_centers_ = rng.uniform(-0.7, 0.7, (k, dimension))

    def laplace(self, sensitivity, shape):
        return self.rng.laplace(0, sensitivity * self.scale, shape)

    def noisy_totals(self, rows, releases=1):
        """Each cluster's count and sum. A row moves them by at most 1 + d in all."""
        entries = np.column_stack([np.ones(len(rows)), rows.clip(-1, 1)])
        totals = np.zeros((self.k, 1 + self.dimension))
        np.add.at(totals, _nearest(rows, self.cluster_centers_), entries)
        return totals + self.laplace(releases * (1 + self.dimension), totals.shape)

    def move_to(self, totals):
        means = (totals[:, 1:] / np.maximum(totals[:, :1], 1)).clip(-1, 1)
        self.cluster_centers_ = np.where(totals[:, :1] > 5, means, self.cluster_centers_)


class Lloyd(_Clusterer):
    """One-shot, with the budget split between two iterations."""

    def fit(self, rows):
        for _ in range(2):
            self.move_to(self.noisy_totals(_rows(rows), releases=2))
        return self


class Grid(_Clusterer):
    """One-shot: k-means on the crowded cells of a noisy histogram."""

    side = 4

    def noisy_cells(self, rows):
        shape = (self.side,) * self.dimension
        cells = ((rows + 1) / 2 * self.side).astype(int).clip(0, self.side - 1)
        counts = np.bincount(np.ravel_multi_index(cells.T, shape), minlength=np.prod(shape))
        middles = (np.indices(shape).reshape(self.dimension, -1).T + 0.5) * 2 / self.side - 1
        return middles, counts + self.laplace(1, len(counts))

    def fit(self, rows):
        middles, counts = self.noisy_cells(_rows(rows))
        entries = np.column_stack([counts, middles * counts[:, None]])[counts > 4]
        for _ in range(2):
            totals = np.zeros((self.k, 1 + self.dimension))
            np.add.at(totals, _nearest(middles[counts > 4], self.cluster_centers_), entries)
            self.move_to(totals)
        return self


class Histogram(Grid):
    """It releases its noisy cells, so an audit can come as close to ε as its sample allows."""

    def fit(self, rows):
        self.coreset_ = middles, counts = self.noisy_cells(_rows(rows))
        self.cluster_centers_ = middles[np.argsort(-counts)[: self.k]]
        return self


class Batches(_Clusterer):
    """Streaming, with centers only: a noisy Lloyd step on the rows of each call."""

    def partial_fit(self, rows):
        self.move_to(self.noisy_totals(_rows(rows)))
        return self


class Windows(_Clusterer):
    """Streaming, with centers only: a noisy Lloyd step after every 100 steps.

    Its neighbors have a row of NaN in a row's place. With `blanks` off it refuses those, and
    is 2ε-DP for one replaced row; removing a row would then shift every later window.
    """

    size = 100

    def __init__(self, rng, blanks=True, **options):
        super().__init__(rng, **options)
        self.blanks, self.waiting = blanks, np.empty((0, self.dimension))

    def partial_fit(self, rows):
        _rows(rows, self.blanks)
        self.waiting = np.concatenate([self.waiting, rows])
        while len(self.waiting) >= self.size:
            window, self.waiting = self.waiting[: self.size], self.waiting[self.size :]
            self.move_to(self.noisy_totals(_rows(window, blanks=True)))
        return self
