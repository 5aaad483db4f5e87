"""A report as one HTML page. All text in it is escaped, and its policy lets nothing run or load."""

from html import escape

from dpstream_checks.auditing import charts
from dpstream_checks.auditing.page import STYLE
from dpstream_checks.conformance.checks import Status
from dpstream_checks.conformance.report import ConformanceReport, Result

_STATUS_STYLE = """
.failed { color: #b3261e; font-weight: 600 } .passed { color: #1a7f37 }
.vacuous, .undecided, .skipped { color: #8a6100 } td small { display: block; color: #50565e }
"""


def render(report: ConformanceReport) -> str:
    failures = [result for result in report.results if result.status is Status.FAILED]
    audits = [
        result for result in report.results if result.finding.audit and result not in failures
    ]
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Conformance: {report.verdict}</title>
<style>{STYLE}{_STATUS_STYLE}</style>
<h1 class="{"failed" * report.failed}">{report.summary}</h1>
<p>A check that is vacuous, undecided or skipped has shown nothing. An audit that finds no violation
does not prove privacy.</p>
{_table(report.facts())}
{"".join(map(_section, failures))}
<h2>Every check</h2>
<table><tr><th>Status<th>Check<th>Finding{"".join(map(_row, report.results))}</table>
{"".join(map(_section, audits))}
</html>
"""


def _table(facts: list[tuple[str, str]]) -> str:
    return f"<table>{''.join(f'<tr><th>{name}<td>{escape(text)}' for name, text in facts)}</table>"


def _row(result: Result) -> str:
    status = f'<td class="number {result.status}">{result.status}'
    check = f"<td>{escape(result.name)}<small>{escape(result.about)}</small>"
    return f"<tr>{status}{check}<td>{escape(result.summary)}"


def _section(result: Result) -> str:
    heading = f'<h2 class="{result.status}">{escape(result.name)}</h2>'
    text = f"{heading}<p>{escape(result.summary)}</p>{_table(result.facts())}"
    if (audit := result.finding.audit) is None:
        return text
    event = audit.events[0]
    return f"""{text}
<p>Fresh runs <b class="without">without</b> and <b class="with">with</b> the canary, with the event
shaded; then the measured trade-off curve against the claim (dashed).</p>
{charts.histogram(event)}
<div class="two">{charts.trade_off(event, audit.setting)}{charts.rare_events(event, audit.setting)}
</div>"""
