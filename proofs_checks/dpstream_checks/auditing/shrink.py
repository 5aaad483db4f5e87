"""Make a violating pair small: drop stretches of its background while the violation stays."""

from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.search import Pool

SHARE = 0.12
"""Of the budget. It is spent only once a violation is in sight."""
FEWEST_TRIALS = 8
KEPT_MARGIN = 0.7


def shrink(pool: Pool, pair: Pair) -> Pair:
    stop = pool.runner.spent + pool.share(SHARE)
    trial_size = _trial_size(pool, pair, pool.share(SHARE) // (2 * FEWEST_TRIALS))
    if trial_size is None:
        return pair
    runs, needed = trial_size
    smallest, stretch = pair, len(pair.occupied)
    while stretch > 0:
        start = 0
        while start < len(kept := smallest.occupied):
            if pool.runner.spent + 2 * runs > stop:
                return smallest
            trial = smallest.keeping(kept[:start] + kept[start + stretch :])
            pool.fill([trial], runs)
            if pool.study(trial).best.merit >= needed:
                smallest = trial
            else:
                start += stretch
            pool.keep([pair, smallest])
        stretch //= 2
    return smallest


def _trial_size(pool: Pool, pair: Pair, most: int) -> tuple[int, float] | None:
    """The fewest runs a side that show the violation plainly, and the merit a trial must reach."""
    epsilon = pool.runner.setting.epsilon
    for runs, margin in (most // 16, 1.0), (most // 4, 0.5), (most, 0.1):
        if runs > 0 and (shown := pool.study(pair, runs).best.merit - epsilon) > margin:
            return runs, epsilon + KEPT_MARGIN * shown
    return None
