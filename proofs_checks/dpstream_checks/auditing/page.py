"""An audit as one HTML page. All text in it is escaped, and its policy lets nothing run or load."""

from html import escape

from dpstream_checks.auditing import charts
from dpstream_checks.auditing.report import AuditReport, EventCount, printable

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2024; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 } h1.violated { color: #b3261e } h2 { font-size: 1.15rem; margin: 2rem 0 0 }
p { margin: .3rem 0 .8rem; color: #50565e } table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .3rem .8rem .3rem 0;
         border-bottom: 1px solid #e3e5e8 }
td { overflow-wrap: anywhere } td.number { white-space: nowrap }
.two { display: grid; grid-template-columns: repeat(auto-fit, minmax(18rem, 1fr)); gap: 1rem }
text { font-size: 13px; text-anchor: middle; fill: #50565e } text.end { text-anchor: end }
polyline { fill: none; stroke-width: 2 } .axis { stroke: #8b9199; stroke-width: 1 }
.without { fill: #0072b2; color: #0072b2 } .with { fill: #d55e00; color: #d55e00 }
.event { fill: #fbf0c4 } polyline.forbidden { fill: #fbe3e1 } circle { fill: #1c2024 }
.claim { stroke: #b3261e; stroke-dasharray: 6 4 } .measured { stroke: #1c2024 }
"""
MEANING = {
    True: "If the claim were true, a bound this high would come up in at most {risk:g}% of audits.",
    False: "This proves nothing: a leak may be too rare, or out of the search's sight.",
}


def render(report: AuditReport) -> str:
    event, setting = report.events[0], report.setting
    facts = "".join(f"<tr><th>{name}<td>{escape(text)}" for name, text in report.facts())
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Privacy audit: {report.verdict}</title>
<style>{STYLE}</style>
<h1 class="{"violated" * report.violated}">{report.verdict.capitalize()}</h1>
<p>{MEANING[report.violated].format(risk=100 * (1 - report.confidence))}</p>
<table>{facts}</table>
<h2>Both output distributions</h2>
<p>Fresh runs <b class="without">without</b> and <b class="with">with</b> the canary, on a log
scale. The event is shaded.</p>
{charts.histogram(event)}
<h2>The trade-off curve against the claim</h2>
<p>The solid curve shows the tests that this statistic gives for telling the two sides apart, and
the dot is the event. The claim (dashed) rules out the shaded region. The curve is measured and has
sampling error; only the bound accounts for that. The second plot magnifies rare events.</p>
<div class="two">{charts.trade_off(event, setting)}{charts.rare_events(event, setting)}</div>
<h2>Every event tested</h2>
<p>They were fixed before the fresh runs, and share the risk of a false accusation.</p>
<table><tr><th>Event<th>With<th>Without<th>Risk<th>Bound{"".join(map(_row, report.events))}</table>
</html>
"""


def _row(event: EventCount) -> str:
    cells = (
        f"{event.with_canary:,}",
        f"{event.without_canary:,}",
        f"{100 * event.risk:.2g}%",
        event.rounded_bound,
    )
    numbers = "".join(f'<td class="number">{cell}' for cell in cells)
    return f"<tr><td>{escape(printable(event.words))}{numbers}"
