"""What a profile will do at given parameters, worked out before any data is seen."""

from typing import Any

from attrs import frozen

from dpstream.budget import Budget

MEASURED_ONLY = (
    "Privacy has a written proof, which is not peer-reviewed. "
    "Accuracy and the number of changes are measured, not proved."
)


@frozen
class Figure:
    key: str
    """Its name in JSON."""
    value: int | float | bool | None
    meaning: str


@frozen
class Plan:
    profile: str
    figures: tuple[Figure, ...]
    budget: Budget
    notes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return {
            "profile": self.profile,
            **{figure.key: figure.value for figure in self.figures},
            "budget": self.budget.as_dict(),
            "notes": list(self.notes),
        }
