"""What gave the canaries away, in the user's terms. It is a diagnosis, and no part of the bound."""

import numpy as np

from dpstream_checks.canaries import readings, scorers
from dpstream_checks.canaries.scorers import ECHOES, Examples

_OWN = ("weight", "pull", "least pull", "most pull", "site weight", "site pull")
_NEARLY, _VERY_NEARLY = 0.75, 0.88
_MOST_CANARIES = 40_000

_EXACT_WEIGHT = "a released weight is the exact number of rows: it has no noise"
_NOISELESS = {
    "coreset: weight": _EXACT_WEIGHT,
    "coreset: site weight": _EXACT_WEIGHT,
    "coreset: pull": "a point of the coreset has no noise: the same rows put it in the same place",
    "centers: pull": "a center has no noise: the same rows put it in the same place",
}

# The narrowest first: (words, the readings that suffice).
_CLUES: tuple[tuple[str, tuple[str, ...]], ...] = (
    ("whether the estimator raises an exception depends on one row", ("raised",)),
    (_EXACT_WEIGHT, ("exact weight",)),
    ("the same noise comes back in different releases, where it cancels", ("repeated weight",)),
    ("the weight of the nearest released point shows the row", ("weight", "site weight")),
    ("the row pulls the nearest released point too far for the noise on it", _OWN),
    ("whether a point is released near the row depends on that row", ("gap", "crowd gap", "size")),
    ("the time of a release depends on one row", ("delay",)),
    (
        "the coordinates of a released point share noise, so one shows the noise on another",
        (*_OWN, "sideways"),
    ),
    (
        "other releases show the row again, or show the noise that hid it",
        tuple(when + name for when in readings.MOMENTS for name in _OWN),
    ),
    ("other releases show the row's weight again and again, so the noise averages out", ECHOES),
)


def explain(examples: Examples, allowed: float) -> str:
    """The narrowest clue that guesses nearly as well as any.

    One that stays within the `allowed` log odds must come closer still.
    """
    examples = examples.part(slice(max(2, _MOST_CANARIES // examples.coins.shape[1])))
    for name, words in _NOISELESS.items():
        if _has_no_noise(examples, name):
            return words
    merits = [_merit(examples, names) for _, names in _CLUES]
    needed = max(_NEARLY * max(merits), min(allowed, _VERY_NEARLY * max(merits)))
    for (words, _), merit in zip(_CLUES, merits, strict=True):
        if merit >= needed > 0:
            return words
    return "no single kind of reading; the released points show the row only taken together"


def _has_no_noise(examples: Examples, name: str) -> bool:
    """Whether some canary's reading takes one value on heads, and another on tails."""
    values, coins = examples.readings[..., readings.NAMES.index(name)], examples.coins
    return any(
        min(heads.sum(), (~heads).sum()) >= 12
        and np.ptp(seen[heads]) == np.ptp(seen[~heads]) == 0 < np.ptp(seen)
        for seen, heads in zip(values.T, coins.T, strict=True)
    )


def _merit(examples: Examples, names: tuple[str, ...]) -> float:
    among = [at for at, name in enumerate(readings.NAMES) if name.rpartition(": ")[2] in names]
    return max(scorers.rules(kind, examples, among)[0].merit for kind in ("one reading", "linear"))
