"""The numbers behind the practical profile's bound on changes (spec/changes.md)."""

import math

__all__ = ["allowed_changes", "allowed_excess"]


def allowed_changes(k: int, steps: int, level: int) -> int:
    """k·⌊2·log₂(2 + t/τ)⌋, in integers: the most changes in t `steps`, the first k included."""
    return k * (((2 * level + steps) ** 2 // level**2).bit_length() - 1)


def allowed_excess(k: int, left: int, steps: int, level: int, breadth: float = 1) -> float:
    """α: with `left` ≥ k changes to spare, the centers cost at most 1 + α times the best found.

    It is high while changes are scarce, and while the stream is too short for the summary to be
    exact. Centers can save less of the cost of broad clusters, so a `breadth` above 1 lowers it.
    """
    return max(float(2 ** (-left / k)), math.sqrt(level / max(steps, level)) / breadth)
