"""Threshold tests, splits and selections show no noise. Their outcomes still have known chances."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from scipy.special import softmax

from dpstream.arrays import Bools, Floats
from dpstream_checks.tracing.calls import ADDITIVE, Law, Run, unpacked
from dpstream_checks.tracing.laws import log_at_least, log_weights
from dpstream_checks.tracing.residuals import (
    Entry,
    Places,
    Sample,
    Trials,
    places_of,
    results_of,
    sizes_of,
)

_GRID = np.arange(-160, 161) / 8
"""In scales: where a threshold's noise is summed over."""


def is_testable(law: Law) -> bool:
    """The grid cannot resolve tests whose own noise is far finer than the threshold's."""
    assert isinstance(law.scale, float)
    return law.threshold_scale <= 4 * law.scale or (law.integer and law.threshold_scale < 16)


def doubts(run: Run) -> Floats:
    """Roughly, how much the run tells about the noise of its tests, and that of its selections."""
    nearest, selections = defaultdict[Hashable, float](float), 0.0
    for call in run.calls:
        law = call.law
        if law.name in ADDITIVE or not isinstance(law.scale, float) or law.scale == 0:
            continue
        with np.errstate(all="ignore"):
            values = np.nan_to_num(unpacked(call.value) / law.scale)
            if law.name == "select":
                chances, scores = softmax(log_weights(call, call.candidates)), np.append(values, 0)
                selections += min(np.nan_to_num(chances @ (scores - chances @ scores) ** 2), 1)
                continue
        # Under a scale of 1, integer noise is mostly 0.
        near = np.exp(-np.abs(values).min(initial=np.inf)) * min(law.scale**law.integer, 1)
        nearest[law.threshold] = max(near, nearest[law.threshold])
    return np.array([sum(nearest.values()), selections])


def of_thresholds(entries: Sequence[Entry], rng: np.random.Generator) -> Sample:
    """Each answer's chance, given the earlier answers; and the quantile of each first yes.

    A run of noes suggests a high threshold, and so makes a yes less likely. A threshold with no
    noise lacks that memory, and one that is drawn again for each test does too.
    """
    places, yes, tests = places_of(entries), results_of(entries) != 0, defaultdict(list)
    for row, entry in enumerate(entries):
        tests[entry.run, entry.call.law.threshold].append(row)
    chances, earlier = np.zeros(len(yes)), np.zeros(len(yes), dtype=np.int64)
    quantiles, serial, opened = [], [], defaultdict[int, int](int)
    for (run, _), rows in tests.items():
        chances[rows] = _chances_of_yes(places.value[rows], yes[rows], entries[rows[0]].call.law)
        earlier[rows] = np.arange(len(rows))
        waiting = np.cumprod(np.append(1, 1 - chances[rows]))
        stop = int(np.append(yes[rows], True).argmax())
        quantiles.append(rng.uniform(np.append(waiting, 0)[stop + 1], waiting[stop]))
        serial.append(opened[run])
        opened[run] += 1
    firsts = places.only(earlier == 0)._replace(coordinate=np.array(serial))
    answers = _answers("a test", places._replace(coordinate=earlier), chances, yes)
    return Sample(firsts, np.array(quantiles), answers)


def _chances_of_yes(values: Floats, yes: Bools, law: Law) -> Floats:
    scale = law.threshold_scale
    noise = _GRID * 8 * max(scale // 8, 1) if law.integer else _GRID * scale
    if law.integer and 8 <= scale < 16:
        noise = np.arange(-320.0, 321)
    noise, prior = (noise, -np.abs(noise) / scale) if scale else (np.zeros(1), np.zeros(1))
    distinct, which = np.unique(np.nan_to_num(values, nan=-np.inf), return_inverse=True)
    passes = np.exp(log_at_least(noise - distinct[:, None], law.scale, law.integer))[which]
    logs = np.log(np.where(yes[:, None], passes, 1 - passes) + 1e-300)
    beliefs = softmax(prior + np.cumsum(logs, axis=0) - logs, axis=1)
    return np.asarray(np.clip((beliefs * passes).sum(axis=1), 0, 1))


def of_splits(entries: Sequence[Entry], rng: np.random.Generator) -> Sample:
    places, yes = places_of(entries), results_of(entries) != 0
    integer = np.repeat([entry.call.law.integer for entry in entries], sizes_of(entries))
    scale, excess = np.maximum(places.scale, 1e-300), np.nan_to_num(places.value, nan=-np.inf)
    on_integers = log_at_least(np.floor(-excess) + 1, scale, True)
    chances = np.exp(np.where(integer, on_integers, log_at_least(-excess, scale, False)))
    chances = np.where(places.scale > 0, chances, excess > 0)
    spread = rng.random(len(yes))
    quantiles = np.where(yes, 1 - spread * chances, spread * (1 - chances))
    return Sample(places, quantiles, _answers("a split", places, chances, yes))


def _answers(what: str, places: Places, chances: Floats, yes: Bools) -> list[Trials]:
    """The rarer answer is the event, since its count tells the most."""
    rare = chances <= 0.5
    return [
        Trials(f"{what} says yes", places.only(rare), chances[rare], yes[rare]),
        Trials(f"{what} says no", places.only(~rare), 1 - chances[~rare], ~yes[~rare]),
    ]


def of_selections(entries: Sequence[Entry], rng: np.random.Generator) -> Sample:
    """Candidates are lined up by chance, and ties by position, so that a biased tie shows too."""
    quantiles, misses, missed = [], [], []
    for *_, call in entries:
        listed = list(call.candidates)
        logs = log_weights(call, listed)
        chances = np.nan_to_num(softmax(logs))
        chosen = listed.index(call.result) if call.result in listed else len(listed)
        order = np.argsort(chances, kind="stable")
        before = chances[order[: int(np.flatnonzero(order == chosen)[0])]].sum()
        quantiles.append(before + rng.random() * chances[chosen])
        misses.append(chances[logs < logs.max()].sum())
        missed.append(logs[chosen] < logs.max())
    tops = [
        entry._replace(call=entry.call._replace(value=_top(entry.call.value))) for entry in entries
    ]
    places, words = places_of(tops), "the choice is not among the likeliest"
    return Sample(
        places, np.array(quantiles), [Trials(words, places, np.array(misses), np.array(missed))]
    )


def _top(scores: bytes) -> bytes:
    return np.float64(unpacked(scores).max(initial=0)).tobytes()
