"""Brief closes are added up, and read once they stand clear of their noise."""

import math

import numpy as np
import pytest

from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT
from dpstream.practical.public.reading import Unread, read
from tests.practical.support import (
    blob,
    close_of,
    exact_cells,
    expecting,
    noisy_cells,
    rules_for,
)

RULES = rules_for(2)
GRID = np.array([[x, y] for x in (-0.3, -0.1, 0.1, 0.3) for y in (-0.3, -0.1, 0.1, 0.3)])
EXPECTED = expecting(RULES, GRID, radius=0.02)
FULL = math.ceil(RULES.full_cell(RULES.box_shape))
LATE = 10**6


def exact_close(step, counts):
    """With so many rows at each of the first centers, and no noise."""
    rows = EXPECTED.layout.centers[: len(counts)].repeat(counts, axis=0)
    return close_of(step, exact_cells(rows, EXPECTED))


def test_faint_closes_are_added_up_and_their_noise_grows_as_a_root():
    unread, closes = Unread(LATE), [exact_close(LATE + 32 * i, [2] * 16) for i in (1, 2, 3, 4)]
    for close in closes:
        unread, found = read(unread, close, EXPECTED)
        assert found is None
    assert (unread.since, unread.closes, unread.noise, unread.rows) == (LATE, 4, 2, 128)
    assert np.array_equal(unread.cells, sum(close.cells for close in closes))


@pytest.mark.parametrize(
    ("since", "steps", "is_read"),
    [
        pytest.param(LATE, 4 * FULL, True, id="brief, with most rows in full cells"),
        pytest.param(LATE, 40 * FULL, False, id="brief, with most rows unseen"),
        pytest.param(0, 40 * FULL, True, id="long, with most rows unseen"),
    ],
)
def test_a_close_is_read_if_it_is_long_or_clear(since, steps, is_read):
    _, found = read(Unread(since), exact_close(since + steps, [3 * FULL]), EXPECTED)
    assert (found is not None) == is_read


def test_closes_do_not_wait_for_ever_for_rows_that_are_missing():
    """Most steps are ⊥, so the full cells never hold half of them."""
    unread, found, step = Unread(LATE), None, LATE
    while found is None and step < 3 * LATE:
        step += LATE // 200
        unread, found = read(unread, exact_close(step, [FULL]), EXPECTED)
    assert unread.closes > 5 and found.clumps.total == pytest.approx(FULL * unread.closes)


def test_a_long_close_that_shows_nothing_is_kept_for_later():
    unread, found = read(Unread(), exact_close(LATE, [1]), EXPECTED)
    assert found is None and (unread.closes, unread.rows) == (1, 1)


def test_what_a_pool_shows_is_read_at_once():
    box = Boxes.around(np.array([[0.2, 0.2]]), np.full((1, 2), 0.01))
    leaf = np.array([[COUNT_UNIT, UNIT, 0, 0]]) * 500
    _, found = read(
        Unread(LATE), close_of(LATE + 9, exact_cells([], EXPECTED), box, leaf), EXPECTED
    )
    assert found.points.points == pytest.approx(box.centers) and found.rows == pytest.approx(500)


def test_sums_of_closes_are_unbiased():
    """Half of the cells are empty, and the others get far too few rows for one close to show."""
    rng, unread, weights, counted = np.random.default_rng(0), Unread(LATE), np.zeros(16), 0
    rows = np.concatenate([blob(rng, FULL // 4, center, 0.005) for center in GRID[:8]])
    for step in LATE + len(rows) * np.arange(1, 801):
        close = close_of(int(step), noisy_cells(rows, EXPECTED, rng))
        unread, found = read(unread, close, EXPECTED)
        if found is not None:
            weights, counted = weights + found.clumps.sizes(GRID), counted + found.rows
            unread = Unread(int(step))
    assert counted + unread.rows == pytest.approx(800 * len(rows), rel=0.05)
    assert weights[:8].sum() == pytest.approx(800 * len(rows), rel=0.15)
    assert weights[8:].sum() < 0.03 * weights.sum()


def test_a_count_far_above_the_steps_is_shown_at_once_and_whole():
    """Totals that are never reset look like this, and the audit finds them by their echo."""
    rng, expected = np.random.default_rng(0), expecting(rules_for(2))
    cells = noisy_cells(blob(rng, 200, [0, 0], 0.02), expected, rng)
    _, found = read(Unread(10_000), close_of(10_009, cells), expected)
    assert found.points.total > 150 and found.clumps.total <= 9
