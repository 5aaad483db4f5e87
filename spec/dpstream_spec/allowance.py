"""The numbers behind the practical profile's bound on changes (spec/changes.md)."""

__all__ = ["allowed_changes", "allowed_excess"]

_PLENTY = 4
"""With this many changes left for each center, more make the guarantee no stronger."""


def allowed_changes(k: int, steps: int, level: int) -> int:
    """k·⌊2·log₂(2 + t/τ)⌋, in integers: the most changes in t `steps`, the first k included."""
    return k * (((2 * level + steps) ** 2 // level**2).bit_length() - 1)


def allowed_excess(k: int, left: int) -> float:
    """α: with `left` ≥ k changes to spare, the centers cost at most 1 + α times the best found."""
    return float(2 ** -min(left / k, _PLENTY))
