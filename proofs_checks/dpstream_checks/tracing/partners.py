"""For each draw, an earlier draw that it might depend on, or −1 for none.

Every choice is made from what came before the draw. So a correct draw agrees with its partner, in
sign or in size, exactly half of the time, however cleverly the partner was chosen.
"""

import numpy as np

from dpstream.arrays import Floats, Ints

_MIXER = np.int64(0x2545F4914F6CDD1D)


def previous(keys: Ints) -> Ints:
    """For each row, the last earlier row with its key."""
    order = np.argsort(keys, kind="stable")
    earlier = np.full(len(keys), -1)
    earlier[order[1:]] = np.where(keys[order[1:]] == keys[order[:-1]], order[:-1], -1)
    return earlier


def by_place(run: Ints, site: Ints, coordinate: Ints, slots: Ints) -> dict[str, Ints]:
    position, first = run * _MIXER + coordinate, np.searchsorted(run, run)
    return {
        "the one before it": previous(run),
        "the first of its run": np.where(first < np.arange(len(run)), first, -1),
        "the same position in the call before": previous(position),
        "the same position of its site's last call": previous(position * _MIXER + site),
        "the same place in the run before": previous(slots),
    }


def by_repeats(run: Ints, slots: Ints, noise: Floats) -> dict[str, Ints]:
    """Noise, in scales, that came back: from a short key, or from a draw that is used twice."""
    marks = np.rint(noise * 2**24).astype(np.int64)
    return {
        **{f"what followed the same {n} draws before": _continued(marks, n) for n in (2, 16)},
        "an earlier draw of its run (in the run before, those two were equal in size)": _twins(
            run, slots, np.abs(marks)
        ),
    }


def _continued(marks: Ints, length: int) -> Ints:
    context = np.zeros(len(marks), dtype=np.int64)
    for lag in range(1, length + 1):
        context[lag:] = context[lag:] * _MIXER + marks[:-lag]
    return previous(context)


def _twins(run: Ints, slots: Ints, marks: Ints) -> Ints:
    rows, before = np.arange(len(run)), previous(slots)
    # A last entry of −1 lets "none" pass through each look-up.
    twin, after = np.append(previous(run * _MIXER + marks), -1), np.full(len(run) + 1, -1)
    after[before[before >= 0]] = rows[before >= 0]
    partner = after[twin[before]]
    return np.where(partner < rows, partner, -1)
