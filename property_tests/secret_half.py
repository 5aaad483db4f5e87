"""The secret half as spec/practical.md defines it, a point at a time. It shares no code with ours.

Rules and layouts are read as plain data. The comments give the page's step numbers.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dpstream.noise import Label, Laplace

U, A, STEP = 2**16, 2**16 // 3, 2.0**-24
DEEPEST = 64


@dataclass
class Pool:
    points: list = field(default_factory=list)
    threshold: object = None


class Node(NamedTuple):
    region: int
    low: np.ndarray
    high: np.ndarray
    points: list

    def children(self, u):
        j = (self.high - self.low).argmax()
        cut = self.low[j] + (self.high[j] - self.low[j]) * u
        top, bottom = self.high.copy(), self.low.copy()
        top[j] = bottom[j] = cut
        return [
            Node(self.region, self.low, top, [x for x in self.points if x[j] <= cut]),
            Node(self.region, bottom, self.high, [x for x in self.points if x[j] > cut]),
        ]


class SecretHalf:
    """`step` and `flush` return the release as lists, or None. Set `layout` after each release."""

    def __init__(self, rules, layout, steps, gate):
        self.rules, self.layout, self.t, self.gate = rules, layout, steps, gate
        self.is_l1, self.width = isinstance(rules.cell_noise, Laplace), len(rules.half_widths) + 2
        self.threshold, self.pools, self.requests = None, [], 0

    def step(self, x):
        self.t += 1
        rules = self.rules
        if self.threshold is None:  # 1
            self.threshold = self.gate.threshold(self._label(), rules.trigger)
            self.pressure, self.held = 0, []
            self.totals = np.zeros((len(self.layout.centers), 10, self.width), np.int64)
            digits = (self.t // (64 * rules.longest_round)).bit_length()
            self.tau = rules.base_level + math.ceil(2 * digits / rules.trigger.epsilon)
        if x is not None:  # 2
            self._route(x)
        most = min(rules.longest_round, max((self.t - 1) // 64, min(rules.base_level // 4, 32), 1))
        if self.t % 2 ** (most.bit_length() - 1):  # 3
            return None
        is_yes = self.gate.reaches(self._label(), self.threshold, self.pressure, U * self.tau)
        return self.flush() if is_yes else None

    def flush(self):
        if self.threshold is None:
            return None
        cells = self._noisy(self.totals, self.rules.cell_noise)  # 1
        self._join_pools()  # 2
        ripe = [place for place, pool in enumerate(self.pools) if self._is_ripe(pool)]  # 3
        leaves = self._leaves(ripe)  # 4
        middles = [np.trunc((leaf.low + leaf.high) / 2 / STEP) for leaf in leaves]  # 5
        reaches = [np.ceil((leaf.high - leaf.low) / 2 / STEP) for leaf in leaves]
        totals = np.zeros((len(leaves), self.width), np.int64)
        for total, leaf, m, e in zip(totals, leaves, middles, reaches, strict=True):
            for x in leaf.points:
                total += self._entry(x, m * STEP, self._norm((e + 1) * STEP))
        totals = self._noisy(totals, self.rules.leaf_noise)
        self.threshold = None  # 6
        for place in ripe:
            self.pools[place] = Pool()
        regions = [leaf.region for leaf in leaves]
        return listed(self.t, cells, middles, reaches, regions, totals, self._coins())

    def _route(self, x):
        layout = self.layout
        squares = ((x - layout.centers) ** 2).sum(axis=1)
        y = squares.argmin()
        size, cost = self._norm(x - layout.centers[y]), float(squares[y]) ** (self.rules.p / 2)
        self.pressure += math.floor(min(cost / layout.full_cost + layout.novelty[y], 1) * U)
        if size > layout.held_from[y]:
            self.held.append(x)
            return
        b = [int(layout.normals[i] @ x > layout.cuts[i, y]) for i in range(3)]
        cell = 8 + b[0] if size > layout.far_from[y] else b[0] + 2 * b[1] + 4 * b[2]
        self.totals[y, cell] += self._entry(x, layout.centers[y], layout.radii[y, cell])

    def _join_pools(self):
        m, e = self.layout.regions.middles, self.layout.regions.reaches
        self.pools = [*self.pools, *(Pool() for _ in m)][: len(m)]
        for x in self.held:
            holding = np.flatnonzero((np.abs(x - m * STEP) <= (e + 1) * STEP).all(axis=1))
            self.pools[holding[0] if len(holding) else 0].points.append(x)

    def _is_ripe(self, pool):
        if pool.threshold is None:
            pool.threshold = self.gate.threshold(self._label(), self.rules.pool)
        level = self.rules.pool_level
        return self.gate.reaches(self._label(), pool.threshold, len(pool.points), level)

    def _leaves(self, ripe):
        rng, leaves = np.random.default_rng(self._coins().tolist()), []
        m, e = self.layout.regions.middles, self.layout.regions.reaches
        low, high = (m - (e + 1)) * STEP, (m + (e + 1)) * STEP
        nodes = [Node(i, low[i], high[i], self.pools[i].points) for i in ripe]
        for depth in range(DEEPEST):
            counts = np.array([len(node.points) for node in nodes], np.int64)
            answers = self.gate.split(self._label(), counts, depth, self.rules.tree.rule)
            below = []
            for node, splits in zip(nodes, answers, strict=True):
                if splits:
                    below += node.children(rng.uniform(0.4, 0.6))
                else:
                    leaves.append(node)
            if not (nodes := below):
                break
        return leaves + nodes

    def _entry(self, x, anchor, radius):
        size, inside = self._norm(x - anchor), U * (1 - 2.0**-30)
        scale = inside / max(size, radius)
        return [A, int(inside - size * scale), *map(int, (x - anchor) * scale)]

    def _norm(self, vector):
        return np.abs(vector).sum() if self.is_l1 else math.sqrt(vector @ vector)

    def _noisy(self, totals, law):
        return (self.gate.laplace if self.is_l1 else self.gate.gaussian)(self._label(), totals, law)

    def _coins(self):
        return self.gate.public_integers(self._label(), 2**32, 4)

    def _label(self):
        self.requests += 1
        return Label(self.t, (self.requests,))


def listed(*parts):
    return [np.asarray(part).tolist() for part in parts]
