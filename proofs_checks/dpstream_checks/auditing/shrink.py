"""Make a violating pair small: drop stretches of its background while the violation stays."""

from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.pool import Pool
from dpstream_checks.auditing.study import Study

SHARE, SHARE_IF_DECISIVE = 0.1, 0.3
"""Of the budget. It is spent only once a violation is in sight."""
FEWEST_TRIALS = 4
KEPT_MARGIN = 0.6


def shrink(pool: Pool, pair: Pair, study: Study) -> Pair:
    budget, share = pool.runner.budget, SHARE_IF_DECISIVE if study.decisive else SHARE
    allowance = min(pool.share(share), budget.left // 2)
    stop, deadline = budget.spent + allowance, min(budget.used + share, (1 + budget.used) / 2)
    trial_size = _trial_size(pool, pair, min(study.runs, allowance // (2 * FEWEST_TRIALS)))
    if trial_size is None:
        return pair
    runs, needed = trial_size
    smallest, stretch = pair, len(pair.occupied)
    while stretch > 0:
        # From the back, since what follows the challenge seldom matters.
        end = len(smallest.occupied)
        while end > 0:
            if budget.spent + 2 * runs > stop or budget.is_past(deadline):
                return smallest
            kept, start = smallest.occupied, max(0, end - stretch)
            trial = smallest.keeping(kept[:start] + kept[end:])
            pool.fill([trial], runs)
            if not pool.crashes(trial) and pool.study(trial).best.merit >= needed:
                smallest = trial
            pool.keep([pair, smallest])
            end = start
        stretch = (stretch + 1) // 2 if stretch > 1 else 0
    return smallest


def _trial_size(pool: Pool, pair: Pair, most: int) -> tuple[int, float] | None:
    """The fewest runs a side that show the violation plainly, and the merit a trial must reach."""
    epsilon = pool.runner.setting.epsilon
    for runs, margin in (min(most, 64), 1.0), (min(most, 256), 1.0), (most // 3, 0.6), (most, 0.03):
        if runs > 0 and (shown := pool.study(pair, runs).best.merit - epsilon) > margin:
            return runs, epsilon + KEPT_MARGIN * shown
    return None
