"""A violation in the user's terms. This is a guess from the evidence; the bound does not use it."""

import re

import numpy as np

from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.features import is_value
from dpstream_checks.auditing.findings import EventCount
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Table

RUNS_TO_CALL_EXACT = 16
ROUND = -20
"""A float with continuous noise has a set bit below 2 to this power, all but always."""
NO_NOISE = (
    "a released number has no noise, or noise on a coarser grid than the data's: how round it is "
    "tells the inputs apart"
)
BY_WORDS = {
    "exception": "whether it raises, or with what message, depends on the data",
    "lowest set bit": (
        "noise is added in floating point, where the sum's low bits tell the inputs apart: use "
        "integer noise, or turn float_bits off to look past this"
    ),
    "modulo": "the noise lies on a coarser grid than the data, so the remainder has no noise",
    "that are whole": NO_NOISE,
    "size": "when it releases, or how many numbers, depends on the data with too little noise",
    "number of releases": "how many releases it makes depends on the data with too little noise",
    "length": "how many numbers it releases depends on the data with too little noise",
    "out of order": "the order of the released points depends on the data",
    "index of the row": "the order of the released points depends on the data",
    "rows after": "the order of the released points depends on the data",
    "distance to the canary": "where a released point lies depends too much on one input point",
    "gap to the canary": "a released number depends too much on one input point",
}


def explain(table: Table, event: Event, count: EventCount, setting: Setting) -> str:
    # Of a learned score, the leading term.
    words, *rest = re.split(r"[];]", str(event.statistic))
    if "exception" not in words and (exact := _exact(table, setting)):
        return exact
    if not rest and "lowest set bit" in words and event.level > ROUND:
        return NO_NOISE
    for key, cause in BY_WORDS.items():
        if key in words:
            return cause
    fewer, more = sorted([count.without_canary, count.with_canary])
    if fewer == 0:
        return (
            "some outputs seem possible on one side only: noise may be bounded, skipped, or "
            "shared between numbers"
        )
    return (
        f"too little noise for the sensitivity: some outputs are {more / fewer:.3g} times as "
        f"likely on one side, where ε allows {np.exp(setting.epsilon):.3g}"
    )


def _exact(table: Table, setting: Setting) -> str | None:
    """A released number, or else a difference of two, that is constant on each side."""
    sides = table.values.reshape(len(table.features), 2, -1)
    low, high = np.fmin.reduce(sides, axis=2), np.fmax.reduce(sides, axis=2)
    with np.errstate(all="ignore"):
        gap = abs(low[:, 0] - low[:, 1])
        constant = ((high - low).max(axis=1) < 1e-6 * gap) & np.isfinite(gap)
    enough = (~np.isnan(sides)).sum(axis=2).min(axis=1) >= RUNS_TO_CALL_EXACT
    rows = np.flatnonzero(constant & enough).tolist()
    for row in sorted(rows, key=lambda row: not is_value(table.features[row].what)):
        feature = table.features[row]
        without, with_canary = setting.sides
        seen = f"it was always {low[row, 0]:.6g} {without} and {low[row, 1]:.6g} {with_canary}"
        if is_value(feature.what):
            return f"{feature} has no noise: {seen}"
        if is_value(feature.what, or_change=True) or " less value " in feature.what:
            return f"the same noise is used twice, so it cancels in {feature}: {seen}"
    return None
