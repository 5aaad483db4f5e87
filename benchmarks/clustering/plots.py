"""Ratio and changes over time, one column per stream."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from benchmarks.clustering.accuracy import MINI_BATCH, OURS, RERUN, SEEDS, Scores
from benchmarks.clustering.scoring import Scorer
from dpstream import PrivateClustering
from dpstream.geometry import count_changes

_COLORS = {OURS: "#d1382c", RERUN: "#2a6fb0", MINI_BATCH: "#888888"}


def over_time(scorers: list[Scorer], scores: Scores, path: Path) -> None:
    figure = Figure(figsize=(2.1 * len(scorers), 5), layout="constrained")
    axes = figure.subplots(2, len(scorers), sharex="col", sharey="row", squeeze=False)
    for scorer, top, bottom in zip(scorers, *axes, strict=True):
        stream, thousands = scorer.stream, np.array(scorer.steps) / 1000
        for name, color in _COLORS.items():
            ratios = np.median(scores[name][stream.name].ratios, axis=0)
            top.plot(thousands, ratios, color=color, label=name.strip("*"))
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
