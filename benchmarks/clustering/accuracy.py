"""The accuracy tables. Each function returns the rows of one, header first."""

import time
from fractions import Fraction

import numpy as np
from scipy.spatial import KDTree

from benchmarks import streams
from benchmarks.clustering import methods
from benchmarks.clustering.scoring import Score, Scorer
from benchmarks.streams import Stream
from dpstream.bounds import Box
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet, nearest
from dpstream.noise import KeyedGate, Label, SplitRule

# No default was chosen on these seeds.
SEEDS, FEWER_SEEDS = range(100, 105), range(100, 103)
OURS, RERUN = "**dpstream**", "diffprivlib, re-run 20 times"
MINI_BATCH = "MiniBatchKMeans (not private)"
METHODS = {
    OURS: (methods.ours(), SEEDS),
    "dpstream, δ = 0": (methods.ours(delta=0), SEEDS),
    "diffprivlib, once at the end": (methods.diffprivlib_once, SEEDS),
    RERUN: (methods.diffprivlib_rerun, FEWER_SEEDS),
    MINI_BATCH: (methods.mini_batch, FEWER_SEEDS),
    "River KMeans (not private)": (methods.river, SEEDS[:1]),
}

Table = list[list[str]]
Scores = dict[str, dict[str, Score]]
"""By method, then by stream."""


def all_scores(scorers: list[Scorer]) -> Scores:
    return {
        name: {scorer.stream.name: scorer.score(method, seeds) for scorer in scorers}
        for name, (method, seeds) in METHODS.items()
    }


def beside_peers(scores: Scores) -> Table:
    rows = [["final / mean", *scores[OURS]]]
    rows += [[name, *map(_ratios, by_stream.values())] for name, by_stream in scores.items()]
    changes = (f"{_changes(score)} ({max(score.changes)})" for score in scores[OURS].values())
    return [*rows, ["dpstream's changes (most)", *changes]]


def by_epsilon(scorers: list[Scorer]) -> Table:
    rows = [["final / mean", *(scorer.stream.name for scorer in scorers)]]
    for epsilon in (0.1, 0.3, 2, 4):
        scores = (scorer.score(methods.ours(epsilon=epsilon), SEEDS) for scorer in scorers)
        rows.append([f"ε = {epsilon}", *map(_ratios, scores)])
    return rows


def by_objective(real: list[Stream]) -> Table:
    rows = [["final (changes)", *(stream.name for stream in real)]]
    for k, p in ((8, 1), (1, 2), (2, 2), (16, 2), (64, 2)):
        scores = (Scorer(s, k, p, checkpoints=1).score(methods.ours(k, p=p), SEEDS) for s in real)
        cells = (f"{_number(score.final)} ({_changes(score)})" for score in scores)
        rows.append([f"k-median, k = {k}" if p == 1 else f"k = {k}", *cells])
    return rows


def made_up() -> Table:
    cases = [streams.late_clusters(), streams.blobs("n = 5,000, d = 50", 5000, 50)]
    cases += [streams.blobs(f"n = 50,000, d = {d}", 50_000, d) for d in (8, 32, 128)]
    rows = [["stream", "final / mean", "changes", "δ = 0", "diffprivlib, once"]]
    for stream in cases:
        scorer = Scorer(stream)
        ours, pure, peer = (scorer.score(*each) for each in list(METHODS.values())[:3])
        rows.append([stream.name, _ratios(ours), _changes(ours), _ratios(pure), _ratios(peer)])
    return rows


def paper_tuned(real: list[Stream]) -> Table:
    rows = [["shuffled, pure ε = 1"], ["final / mean"], ["changes"], ["seconds a run"]]
    for stream in real:
        shuffled = stream._replace(rows=np.random.default_rng(0).permutation(stream.rows))
        method = methods.ours(profile="paper-tuned", delta=0, horizon=len(stream.rows))
        scorer, start = Scorer(shuffled), time.perf_counter()
        score = scorer.score(method, FEWER_SEEDS)
        seconds = (time.perf_counter() - start) / len(FEWER_SEEDS)
        cells = stream.name, _ratios(score), _changes(score), f"{seconds:.1f}"
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell)
    return rows


def tree_coverage(real: list[Stream], size: int = 10_000, threshold: int = 500) -> Table:
    """dist(u, centers)/r, for each sampled point u and the least r ≥ 0.001 that holds τ points."""
    rows = [["coverage factor"], ["median"], ["worst"]]
    tree_rule = SplitRule.costing(Fraction(1))
    for stream in real:
        box = Box.checked(*stream.bounds)
        points = box.to_ball(np.random.default_rng(0).permutation(stream.rows)[:size])
        radii = np.maximum(KDTree(points).query(points[:1000], [threshold])[0][:, 0], 1e-3)
        tree = TreeDenseBall(box.half_widths, tree_rule)
        found = (tree.centers(WeightedSet.of(points), KeyedGate.seeded(s), Label(1)) for s in SEEDS)
        factors = [np.sqrt(nearest(points[:1000], centers)[1]) / radii for centers in found]
        cells = stream.name, _number(np.median(factors)), _number(np.max(factors))
        for row, cell in zip(rows, cells, strict=True):
            row.append(cell)
    return rows


def _ratios(score: Score) -> str:
    return _number(score.final) + ("" if np.isnan(score.mean) else f" / {_number(score.mean)}")


def _changes(score: Score) -> str:
    return f"{np.median(score.changes):.0f}"


def _number(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.0f}"
