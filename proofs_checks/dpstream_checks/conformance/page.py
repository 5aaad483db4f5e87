"""A report as one HTML page. All text in it is escaped, and its policy lets nothing run or load."""

from collections.abc import Sequence
from html import escape

from dpstream_checks.auditing import charts
from dpstream_checks.auditing.frame import document, facts_table
from dpstream_checks.conformance.checks import Status
from dpstream_checks.conformance.results import Result

_STATUS_STYLE = """
.failed { color: #b3261e; font-weight: 600 } .passed { color: #1a7f37 }
.vacuous, .undecided, .skipped { color: #8a6100 } td small { display: block; color: #50565e }
"""


def render(
    verdict: str, summary: str, facts: list[tuple[str, str]], results: Sequence[Result]
) -> str:
    failures = [result for result in results if result.status is Status.FAILED]
    audits = [result for result in results if result.finding.audit and result not in failures]
    body = f"""<h1 class="{"failed" * bool(failures)}">{escape(summary)}</h1>
<p>A check that is vacuous, undecided or skipped has shown nothing. An audit that finds no violation
does not prove privacy.</p>
{facts_table(facts)}
{"".join(map(_section, failures))}
<h2>Every check</h2>
<table><tr><th>Status<th>Check<th>Finding{"".join(map(_row, results))}</table>
{"".join(map(_section, audits))}"""
    return document(f"Conformance: {verdict}", body, _STATUS_STYLE)


def _row(result: Result) -> str:
    status = f'<td class="number {result.status}">{result.status}'
    check = f"<td>{escape(result.name)}<small>{escape(result.about)}</small>"
    return f"<tr>{status}{check}<td>{escape(result.summary)}"


def _section(result: Result) -> str:
    heading = f'<h2 class="{result.status}">{escape(result.name)}</h2>'
    text = f"{heading}<p>{escape(result.summary)}</p>{facts_table(result.facts())}"
    if (audit := result.finding.audit) is None:
        return text
    event = audit.events[0]
    return f"""{text}
<p>Fresh runs <b class="without">without</b> and <b class="with">with</b> the canary, with the event
shaded; then the measured trade-off curve against the claim (dashed).</p>
{charts.histogram(event)}
<div class="two">{charts.trade_off(event, audit.setting)}{charts.rare_events(event, audit.setting)}
</div>"""
