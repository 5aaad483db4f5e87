"""An audit as one HTML page. All text in it is escaped."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from dpstream_checks.auditing import charts, frame
from dpstream_checks.auditing.findings import EventCount, Power
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.wording import printable, verdict


class Outcome(NamedTuple):
    violated: bool
    blind: bool
    confidence: float
    power: Power


def render(
    outcome: Outcome,
    facts: Sequence[tuple[str, str]],
    events: Sequence[EventCount],
    setting: Setting,
) -> str:
    event, (without, with_canary) = events[0], setting.sides
    body = f"""{frame.heading(outcome.violated, outcome.blind, outcome.confidence)}
{_bound_beside_power(outcome, event, setting)}
{frame.facts_table(fact for fact in facts if fact[0] not in ("Bound", "Power"))}
<h2>Both output distributions</h2>
<p>Fresh runs <b class="without">{without}</b> and <b class="with">{with_canary}</b>, on a log
scale. The event is shaded.</p>
{charts.histogram(event, setting.sides)}
<h2>The trade-off curve against the claim</h2>
<p>The solid curve shows the tests that this statistic gives for telling the two sides apart, and
the dot is the event. The claim (dashed) rules out the shaded region. The curve is measured and has
sampling error; only the bound accounts for that. The second plot magnifies rare events.</p>
<div class="two">{charts.trade_off(event, setting)}{charts.rare_events(event, setting)}</div>
<h2>Every event tested</h2>
<p>They were fixed before the fresh runs, and share the risk of a false accusation.</p>
<table><tr><th>Event<th>{with_canary.capitalize()}<th>{without.capitalize()}<th>Risk<th>Bound
{"".join(map(_row, events))}</table>"""
    return frame.document(f"Privacy audit: {verdict(outcome.violated, outcome.blind)}", body)


def _bound_beside_power(outcome: Outcome, event: EventCount, setting: Setting) -> str:
    against = f"at {100 * outcome.confidence:g}% confidence, against a claim of {setting.epsilon:g}"
    multiple = outcome.power.multiple
    size = {None: "Blind", 1: "Enough"}.get(multiple, f"Sees a {multiple}× leak")
    return frame.cards(
        ("Bound", f"ε ≥ {event.rounded_bound}", against), ("Power", size, outcome.power.words)
    )


def _row(event: EventCount) -> str:
    cells = (
        f"{event.with_canary:,}",
        f"{event.without_canary:,}",
        f"{100 * event.risk:.2g}%",
        event.rounded_bound,
    )
    numbers = "".join(f'<td class="number">{cell}' for cell in cells)
    return f"<tr><td>{escape(printable(event.words))}{numbers}"
