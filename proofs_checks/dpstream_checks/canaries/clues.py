"""What gave the canaries away, in the user's terms. It is a diagnosis, and no part of the bound."""

from dpstream_checks.canaries import readings, scorers
from dpstream_checks.canaries.scorers import Examples

_OWN = ("weight", "pull", "least pull", "most pull", "site weight", "site pull")
_NEARLY = 0.75
_MOST_CANARIES = 40_000

# The narrowest first: (words, the readings that suffice).
_CLUES: tuple[tuple[str, tuple[str, ...]], ...] = (
    ("whether the estimator raises an exception depends on one row", ("raised",)),
    ("a released weight is the exact number of rows: it has no noise", ("exact weight",)),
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
        tuple(f"{when} {name}".strip() for when in readings.MOMENTS for name in _OWN),
    ),
)


def explain(examples: Examples) -> str:
    """The narrowest clue that guesses nearly as well as any."""
    examples = examples.part(slice(max(2, _MOST_CANARIES // examples.coins.shape[1])))
    merits = [_merit(examples, names) for _, names in _CLUES]
    for (words, _), merit in zip(_CLUES, merits, strict=True):
        if merit >= _NEARLY * max(merits) > 0:
            return words
    return "no single kind of reading; the released points show the row only taken together"


def _merit(examples: Examples, names: tuple[str, ...]) -> float:
    among = [at for at, name in enumerate(readings.NAMES) if name.rpartition(": ")[2] in names]
    return max(scorers.rules(kind, examples, among)[0].merit for kind in ("one reading", "linear"))
