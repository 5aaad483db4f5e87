"""The frame of every report's page. Its policy lets nothing run or load."""

from collections.abc import Iterable
from html import escape

from dpstream_checks.auditing.wording import meaning, verdict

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
h1.blind { color: #8a6100 } th { white-space: nowrap }
.card { border: 1px solid #e3e5e8; border-radius: 6px; padding: .6rem .9rem; margin-bottom: 1rem }
.card b { display: block; font-size: 1.5rem } .card p { margin: 0; overflow-wrap: anywhere }
"""


def document(title: str, body: str, more_style: str = "") -> str:
    """`body` is HTML, in which the caller has escaped all text."""
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{STYLE}{more_style}</style>
{body}
</html>
"""


def heading(violated: bool, blind: bool, confidence: float) -> str:
    """The verdict, and what it means."""
    style = "violated" if violated else "blind" if blind else ""
    return (
        f'<h1 class="{style}">{verdict(violated, blind).capitalize()}</h1>'
        f"<p>{meaning(violated, blind, confidence)}</p>"
    )


def cards(*contents: tuple[str, str, str]) -> str:
    """Side by side, each with a name, a figure and a sentence."""
    card = '<div class="card">{}<b>{}</b><p>{}</p></div>'
    shown = "".join(card.format(*map(escape, content)) for content in contents)
    return f'<div class="two">{shown}</div>'


def facts_table(facts: Iterable[tuple[str, str]]) -> str:
    rows = "".join(f"<tr><th>{escape(name)}<td>{escape(text)}" for name, text in facts)
    return f"<table>{rows}</table>"
