"""The plots. Each has a column for each stream."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from benchmarks.clustering.accuracy import MINI_BATCH, OURS, RERUN, score_of
from benchmarks.clustering.frontier import TOLERANCES, Frontiers
from benchmarks.clustering.scoring import SEEDS, Scorer
from dpstream import PrivateClustering
from dpstream.geometry import count_changes

_COLORS = {OURS: "#d1382c", RERUN: "#2a6fb0", MINI_BATCH: "#888888"}


def over_time(scorers: list[Scorer], path: Path) -> None:
    """Of more than seven streams, evenly spaced ones."""
    scorers = scorers[:: 1 + (len(scorers) - 1) // 7]
    figure = Figure(figsize=(2.1 * len(scorers), 5), layout="constrained")
    axes = figure.subplots(2, len(scorers), sharex="col", sharey="row", squeeze=False)
    for scorer, top, bottom in zip(scorers, *axes, strict=True):
        stream, thousands = scorer.stream, np.array(scorer.steps) / 1000
        for name, color in _COLORS.items():
            ratios = np.median(score_of(name, scorer).ratios, axis=0)
            top.plot(thousands, ratios, color=color, label=name)
        top.set(title=stream.name, yscale="log", ylim=(0.9, 30), yticks=[1, 2, 5, 10, 20])
        top.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        model = PrivateClustering(8, bounds=stream.bounds, random_state=SEEDS[0])
        history = model.partial_fit(stream.rows).history_
        shown = [stream.rows[:0], *(entry.centers for entry in history)]
        totals = np.cumsum(list(map(count_changes, shown, shown[1:])))
        steps = [*(entry.step / 1000 for entry in history), thousands[-1]]
        bottom.step(steps, [*totals, totals[-1]], where="post", color=_COLORS[OURS])
        bottom.step(thousands, 8 * np.arange(1, 21), where="post", color=_COLORS[RERUN])
        bottom.set(xlabel="thousands of rows", ylim=(0, None))
    axes[0, 0].set_ylabel("cost ratio")
    axes[1, 0].set_ylabel("center changes")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)


def frontier(frontiers: Frontiers, path: Path) -> None:
    figure = Figure(figsize=(max(3 * len(frontiers), 5), 5), layout="constrained")
    axes = figure.subplots(2, len(frontiers), sharex="col", squeeze=False)
    for (name, scores), column in zip(frontiers.items(), axes.T, strict=True):
        for panel, ratio in zip(column, ("final", "mean"), strict=True):
            places = {key: (s.usual_changes, getattr(s, ratio)) for key, s in scores.items()}
            line = np.array([places[tolerance] for tolerance in TOLERANCES])
            panel.plot(*line.T, "o-", color=_COLORS[RERUN], label="with a tolerance")
            panel.plot(*places[None], "*", color=_COLORS[OURS], markersize=13, label="default")
            for tolerance, place in zip(TOLERANCES, line, strict=True):
                panel.annotate(str(tolerance), place, (4, 4), textcoords="offset points", size=8)
            panel.margins(0.15)
        column[0].set_title(name)
        column[1].set_xlabel("center changes")
    axes[0, 0].set_ylabel("final cost ratio")
    axes[1, 0].set_ylabel("mean cost ratio")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=90)
