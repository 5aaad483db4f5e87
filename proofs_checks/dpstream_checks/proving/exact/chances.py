"""The laws of `dpstream.noise`, restated as probabilities. Every tail is summed in closed form.

`rate` is 1/scale of a discrete Laplace draw Z, and q = exp(−rate).
"""

import math
from collections import defaultdict
from functools import lru_cache
from itertools import pairwise, product
from typing import TypeAlias

from dpstream.noise import Scores, Selection

Tests: TypeAlias = tuple[tuple[int, bool], ...]
"""Per test against one threshold: level − value, and the answer."""
Terms: TypeAlias = dict[tuple[int, int], float]
"""Σ coefficient·q^(slope·z + offset), keyed by (slope, offset)."""


def equal_to(value: int, rate: float) -> float:
    """P(Z = value)."""
    return math.tanh(rate / 2) * math.exp(-rate * abs(value))


def at_least(value: int, rate: float) -> float:
    """P(Z ≥ value). By symmetry, P(Z < value) is `at_least(1 − value)`, without cancellation."""
    if value < 1:
        return 1 - at_least(1 - value, rate)
    return math.exp(-rate * value) / (1 + math.exp(-rate))


@lru_cache(maxsize=2**14)
def of_answers(tests: Tests, rate: float) -> float:
    """Σ over the shared threshold z of P(Z = z)·Π P(each answer | z).

    Between the places where a factor changes form, the product is a sum of geometric series.
    """
    edges = [-math.inf, *sorted({0, *(1 - gap for gap, _ in tests)}), math.inf]
    return math.fsum(
        coefficient * _geometric_sum(slope, offset, start, end - 1, rate)
        for start, end in pairwise(edges)
        for (slope, offset), coefficient in _terms_from(start, tests, rate).items()
    )


def _terms_from(start: float, tests: Tests, rate: float) -> Terms:
    terms: Terms = {(1 if start >= 0 else -1, 0): equal_to(0, rate)}
    for gap, passed in tests:
        yes_is_rarer = start + gap >= 1
        slope, offset = (1, gap) if yes_is_rarer else (-1, 1 - gap)
        rarer = 1 / (1 + math.exp(-rate))
        if passed == yes_is_rarer:
            terms = _times(terms, {(slope, offset): rarer})
        else:
            terms = _times(terms, {(0, 0): 1, (slope, offset): -rarer})
    return terms


def _times(one: Terms, other: Terms) -> Terms:
    terms: Terms = defaultdict(float)
    for (left, a), (right, b) in product(one.items(), other.items()):
        terms[left[0] + right[0], left[1] + right[1]] += a * b
    return terms


def _geometric_sum(slope: int, offset: int, first: float, last: float, rate: float) -> float:
    count = last - first + 1
    if slope == 0:
        return count * math.exp(-rate * offset)
    largest = math.exp(-rate * (slope * (first if slope > 0 else last) + offset))
    return largest * math.expm1(-rate * abs(slope) * count) / math.expm1(-rate * abs(slope))


def of_selection(scores: Scores, law: Selection) -> dict[tuple[int, ...] | None, float]:
    listed = dict(zip(map(tuple, scores.candidates.tolist()), scores.values.tolist(), strict=True))
    epsilon = float(law.epsilon)
    logs: dict[tuple[int, ...] | None, float]
    if law.delta > 0:
        logs = {point: epsilon * score for point, score in listed.items()}
        logs[None] = epsilon + math.log(law.touched / law.delta)
    else:
        logs = {point: epsilon * listed.get(point, 0) for point in product(*map(range, law.shape))}
    largest = max(logs.values())
    total = math.fsum(math.exp(log - largest) for log in logs.values())
    return {point: math.exp(log - largest) / total for point, log in logs.items()}
