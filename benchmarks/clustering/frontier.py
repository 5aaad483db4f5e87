"""Cost against changes, as `tolerance` varies."""

from benchmarks.clustering.accuracy import OURS, score_of
from benchmarks.clustering.methods import ours
from benchmarks.clustering.scoring import MANY_SEEDS, SEEDS, Score, Scorer, Table

TOLERANCES = {0.01: MANY_SEEDS, 0.03: SEEDS, 0.1: SEEDS, 0.3: SEEDS}
_STREAMS = "cities", "wages", "sp500", "birch2"

Frontiers = dict[str, dict[float | None, Score]]
"""By stream, then by tolerance. None is the default."""


def measured(scorers: list[Scorer]) -> Frontiers:
    chosen = [scorer for scorer in scorers if scorer.stream.name in _STREAMS] or scorers[:4]
    return {
        scorer.stream.name: {
            None: score_of(OURS, scorer),
            **{a: scorer.score(ours(tolerance=a), seeds) for a, seeds in TOLERANCES.items()},
        }
        for scorer in chosen
    }


def table(frontiers: Frontiers) -> Table:
    rows = (
        [name, *(f"{score} ({score.usual_changes})" for score in scores.values())]
        for name, scores in frontiers.items()
    )
    return [["final / mean (changes)", "default", *map(str, TOLERANCES)], *rows]
