"""What an audit of a clusterer found: as a value, as text, as JSON and as a page."""

import json
from html import escape
from typing import Any

from attrs import asdict, frozen

from dpstream_checks.auditing import frame, wording
from dpstream_checks.auditing.findings import Power
from dpstream_checks.canaries.counting import Tally
from dpstream_checks.canaries.power import Control
from dpstream_checks.canaries.subject import Neighbors

_NEIGHBORS = {
    "blank": "one row, against a row of NaN in its place",
    "remove": "one row, added or removed",
    "replace": "one row, replaced by another",
    "either": (
        "one row, replaced by another, and counted as two changes. If your claim is for one "
        "replaced row, pass neighbors='replace'; if for one removed row, 'remove'"
    ),
}


@frozen
class ClusteringReport:
    target: str
    epsilon: float
    delta: float
    confidence: float
    seed: int
    seconds: float
    """Of CPU time, as spent."""
    neighbors: Neighbors
    outputs: tuple[str, ...]
    """The attributes that the counted runs showed."""
    probe: str
    probes_tried: int
    runs: int
    """All that were made, counted or not."""
    tallies: tuple[Tally, ...]
    """Every rule that was counted, the one with the highest bound first."""
    power: Power
    controls: tuple[Control, ...]
    cause: str | None
    """After a violation, what most likely gave the canaries away."""
    notes: tuple[str, ...]

    @property
    def epsilon_lower_bound(self) -> float:
        return self.tallies[0].epsilon_lower_bound

    @property
    def violated(self) -> bool:
        return self.epsilon_lower_bound > self.epsilon

    @property
    def blind(self) -> bool:
        return self.power.multiple is None

    @property
    def verdict(self) -> str:
        return wording.verdict(self.violated, self.blind)

    def facts(self) -> list[tuple[str, str]]:
        """The report's lines, with control characters spelled out."""
        best = self.tallies[0]
        facts = [
            ("Target", self.target),
            ("Claim", f"ε = {self.epsilon:g}, δ = {self.delta:g}"),
            ("Bound", f"{self._bound} at {100 * self.confidence:g}% confidence"),
            ("Power", self.power.words),
            ("Try", self.power.advice),
            ("Cause", self.cause and f"most likely, {self.cause}"),
            ("Neighbors", _NEIGHBORS[self.neighbors]),
            ("Read", ", ".join(self.outputs)),
            ("Probe", f"{self.probe}; the best of {self.probes_tried}"),
            (
                "Guesses",
                f"{best.right:,} right and {best.wrong:,} wrong, of {best.canaries:,} canaries "
                f"in {best.runs:,} fresh runs",
            ),
            ("Effort", f"{self.runs:,} runs in {self.seconds:.0f} CPU-seconds, seed {self.seed}"),
            *(("Note", note) for note in self.notes),
        ]
        return [(name, wording.printable(text)) for name, text in facts if text]

    def __str__(self) -> str:
        return wording.as_text(self.verdict, self.facts())

    def to_dict(self) -> dict[str, Any]:
        derived = ("verdict", "violated", "blind", "epsilon_lower_bound")
        return {**{name: getattr(self, name) for name in derived}, **asdict(self)}

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_html(self) -> str:
        """One page that needs no other file, no network and no script."""
        against = f"At {100 * self.confidence:g}% confidence. The claim is ε = {self.epsilon:g}."
        multiple = self.power.multiple
        size = {None: "Blind", 1: "Enough"}.get(multiple, f"{multiple}× on this probe")
        parts = (
            frame.heading(self.violated, self.blind, self.confidence),
            frame.cards(("Bound", self._bound, against), ("Power", size, self.power.words)),
            frame.facts_table(fact for fact in self.facts() if fact[0] not in ("Bound", "Power")),
            self._controls(),
            self._rules(),
        )
        return frame.document(f"Clustering audit: {self.verdict}", "\n".join(parts))

    @property
    def _bound(self) -> str:
        return f"ε ≥ {wording.rounded_down(self.epsilon_lower_bound)}"

    def _controls(self) -> str:
        rows = [(str(at.copies), "yes" if at.refuted else "no") for at in self.controls]
        about = "The same probe with a leak put there on purpose, and a fraction of the time."
        head = ("Copies of each canary", "Claim refuted")
        return _section("Positive controls", about, head, rows) if rows else ""

    def _rules(self) -> str:
        rows = [
            (
                at.guesses,
                f"{at.right:,}",
                f"{at.wrong:,}",
                f"{100 * at.risk:.2g}%",
                wording.rounded_down(at.epsilon_lower_bound),
            )
            for at in self.tallies
        ]
        about = (
            "They were fixed before the fresh runs, and share the risk of a false accusation. "
            "A higher grade is a surer guess, made less often."
        )
        head = ("Guesses", "Right", "Wrong", "Risk", "Bound")
        return _section("Every rule counted", about, head, rows)


def _section(title: str, about: str, head: tuple[str, ...], rows: list[Any]) -> str:
    lines = ["".join(f"<th>{cell}" for cell in head)]
    lines += ["".join(f"<td>{escape(cell)}" for cell in row) for row in rows]
    return f"<h2>{title}</h2><p>{about}</p><table><tr>{'<tr>'.join(lines)}</table>"
