"""The words that every kind of audit report shares."""

import math
from collections.abc import Iterable

MEANINGS = {
    "violation found": (
        "If the claim were true, a bound this high would come up in at most {risk:g}% of audits."
    ),
    "no violation found": (
        "This proves nothing: a leak may be too small, too rare, or out of the search's sight."
    ),
    "inconclusive: the audit was blind": (
        "It did not catch a leak put there on purpose, so it says nothing about the claim."
    ),
}


def verdict(violated: bool, blind: bool) -> str:
    found, not_found, inconclusive = MEANINGS
    return found if violated else inconclusive if blind else not_found


def meaning(violated: bool, blind: bool, confidence: float) -> str:
    return MEANINGS[verdict(violated, blind)].format(risk=100 * (1 - confidence))


def as_text(heading: str, facts: Iterable[tuple[str, str]]) -> str:
    return "\n".join([heading.capitalize(), *(f"  {name:<11}{text}" for name, text in facts)])


def rounded_down(bound: float) -> str:
    """So that it is still a bound."""
    return f"{math.floor(bound * 1000) / 1000:.3f}"


def printable(text: str) -> str:
    """With control characters spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
