"""The accuracy tables. Each has a row for each stream."""

import time
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from statistics import geometric_mean

import numpy as np
from scipy.spatial import KDTree

from benchmarks import streams
from benchmarks.clustering import peers
from benchmarks.clustering.methods import ours, ours_by_fit
from benchmarks.clustering.scoring import (
    FEWER_SEEDS,
    MANY_SEEDS,
    SEEDS,
    Score,
    Scorer,
    Table,
    number,
)
from benchmarks.streams import Stream
from dpstream.bounds import Box
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet, nearest
from dpstream.noise import KeyedGate, Label, SplitRule

OURS, ONCE, RERUN = "dpstream", "diffprivlib, once", "diffprivlib, re-run 20 times"
MINI_BATCH, RIVER = "MiniBatchKMeans (not private)", "River KMeans (not private)"
METHODS = {
    OURS: (ours(), MANY_SEEDS),
    ONCE: (peers.diffprivlib_once, MANY_SEEDS),
    RERUN: (peers.diffprivlib_rerun, FEWER_SEEDS),
    MINI_BATCH: (peers.mini_batch, FEWER_SEEDS),
    RIVER: (peers.river, SEEDS[:1]),
}
_NOT_AVERAGED = "shuttle"
"""A few outliers carry most of its cost, so its ratio says little about the rest of its rows."""

Scores = dict[str, list[Score]]
"""By the stream's name, one for each method of a table."""

Column = tuple[Score, ...]
"""One method's, on each stream."""


@cache
def score_of(name: str, scorer: Scorer) -> Score:
    """So that the tables and plots of one command share their runs."""
    return scorer.score(*METHODS[name])


def hard_cases(real: list[Stream]) -> list[Stream]:
    loose = [streams.loosened(stream) for stream in real if stream.name in ("wages", "sp500")]
    return [streams.thin_clusters("70-point clusters", 200_000, 2, one_in=1000), *loose]


def by_default(real: list[Scorer], hard: list[Scorer], with_peers: bool) -> Table:
    others = [ONCE] if with_peers else []

    def scores(scorer: Scorer) -> list[Score]:
        by_fit = scorer.score(ours_by_fit, MANY_SEEDS)
        return [score_of(OURS, scorer), by_fit, *(score_of(name, scorer) for name in others)]

    of_real, of_hard = ({s.stream.name: scores(s) for s in group} for group in (real, hard))
    return [
        ["stream", "final (worst)", "mean", "changes (most)", "after `fit`", *others],
        *(_default_row(name, *row) for name, row in of_real.items()),
        *_summary(of_real, _default_means),
        *(_default_row(name, *row) for name, row in of_hard.items()),
    ]


def _default_row(name: str, streamed: Score, *once: Score) -> list[str]:
    return [
        name,
        f"{number(streamed.final)} ({number(streamed.ratios[:, -1].max())})",
        number(streamed.mean),
        f"{streamed.usual_changes} ({max(streamed.changes)})",
        *map(str, once),
    ]


def _default_means(streamed: Column, *once: Column) -> list[str]:
    changes = geometric_mean(score.usual_changes for score in streamed)
    return [_final(streamed), _mean(streamed), f"{changes:.0f}", *map(_final, once)]


def beside_peers(scorers: list[Scorer]) -> Table:
    names = [RERUN, MINI_BATCH, RIVER]
    rows = ([s.stream.name, *(str(score_of(name, s)) for name in names)] for s in scorers)
    return [["final / mean", *names], *rows]


def by_epsilon(scorers: list[Scorer]) -> Table:
    budgets = {f"ε = {epsilon}": ours(epsilon=epsilon) for epsilon in (0.1, 0.3, 1, 2, 4)}
    budgets["ε = 1, δ = 0"] = ours(delta=0)
    scores = {s.stream.name: [s.score(m, SEEDS) for m in budgets.values()] for s in scorers}
    return [
        ["final / mean", *budgets],
        *([name, *map(str, row)] for name, row in scores.items()),
        *_summary(scores, lambda *columns: [f"{_final(c)} / {_mean(c)}" for c in columns]),
    ]


def _summary(scores: Scores, cells: Callable[..., list[str]]) -> Table:
    """The row of geometric means, if any stream counts. `cells` makes it from the columns."""
    rows = [row for name, row in scores.items() if name != _NOT_AVERAGED]
    title = "geometric mean" + (f", without {_NOT_AVERAGED}" if _NOT_AVERAGED in scores else "")
    return [[title, *cells(*zip(*rows, strict=True))]] if rows else []


def _final(column: Column) -> str:
    return number(geometric_mean(score.final for score in column))


def _mean(column: Column) -> str:
    return number(geometric_mean(score.mean for score in column))


def by_objective(real: list[Stream]) -> Table:
    cases = {"k-median, k = 8": (8, 1), **{f"k = {k}": (k, 2) for k in (1, 2, 16, 64)}}
    table = [["final (changes)", *cases]]
    for stream in real:
        scores = (Scorer(stream, k, p, 1).score(ours(p=p), FEWER_SEEDS) for k, p in cases.values())
        table.append([stream.name, *(f"{number(s.final)} ({s.usual_changes})" for s in scores)])
    return table


def made_up(with_peers: bool) -> Table:
    cases = [streams.late_clusters(), streams.blobs("n = 5,000, d = 50", 5000, 50)]
    cases += [streams.blobs(f"n = 50,000, d = {d}", 50_000, d) for d in (8, 32, 128)]
    others = {"δ = 0": ours(delta=0)} | ({ONCE: peers.diffprivlib_once} if with_peers else {})
    table = [["stream", "final / mean", "changes", *others]]
    for scorer in map(Scorer, cases):
        score, *rest = (scorer.score(method, SEEDS) for method in (ours(), *others.values()))
        table.append([scorer.stream.name, *map(str, [score, score.usual_changes, *rest])])
    return table


def paper_tuned(real: list[Stream]) -> Table:
    table = [["shuffled, pure ε = 1", "final / mean", "changes", "CPU seconds a run"]]
    for stream in real:
        shuffled = stream._replace(rows=np.random.default_rng(0).permutation(stream.rows))
        method = ours(profile="paper-tuned", delta=0, horizon=len(stream.rows))
        scorer, start = Scorer(shuffled), time.process_time()
        score = scorer.score(method, FEWER_SEEDS)
        seconds = (time.process_time() - start) / len(FEWER_SEEDS)
        table.append([stream.name, str(score), str(score.usual_changes), f"{seconds:.1f}"])
    return table


def tree_coverage(real: list[Stream], size: int = 10_000, threshold: int = 500) -> Table:
    """dist(u, centers)/r, for each sampled point u and the least r ≥ 0.001 that holds τ points."""
    table = [["coverage factor", "median", "worst"]]
    tree_rule = SplitRule.costing(Fraction(1))
    for stream in real:
        box = Box.checked(*stream.bounds)
        points = box.to_ball(np.random.default_rng(0).permutation(stream.rows)[:size])
        radii = np.maximum(KDTree(points).query(points[:1000], [threshold])[0][:, 0], 1e-3)
        tree = TreeDenseBall(box.half_widths, tree_rule)
        found = (tree.centers(WeightedSet.of(points), KeyedGate.seeded(s), Label(1)) for s in SEEDS)
        factors = [np.sqrt(nearest(points[:1000], centers)[1]) / radii for centers in found]
        table.append([stream.name, number(np.median(factors)), number(np.max(factors))])
    return table
