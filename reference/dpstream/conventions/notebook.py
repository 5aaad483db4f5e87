"""A model as a notebook shows it. A notebook gets shared, so this holds released values only."""

from collections.abc import Iterable, Sequence
from html import escape
from textwrap import shorten

from dpstream.conventions.centers import CentersInUse
from dpstream.live_run import Released

_MOST_CENTERS, _MOST_COLUMNS, _MOST_CHARACTERS = 16, 8, 300


class InNotebooks(CentersInUse):
    def _repr_html_(self) -> str:
        params, released = self._params_as_text(), self._shown()
        parts = [f"<p><strong>{escape(type(self).__name__)}</strong>: {_progress(released)}</p>"]
        origin = self._origin()
        if params.get("random_state", "None") != "None" or (origin and origin.is_seeded):
            parts.append("<p><strong>Not private:</strong> a seed fixes the noise.</p>")
        if released is not None:
            parts.append(_centers(released))
            parts.append(_folded("Budget", released.budget._repr_html_()))
        rows = ([name, shorten(text, _MOST_CHARACTERS)] for name, text in params.items())
        parts.append(_folded("Parameters", _table(["parameter", "value"], rows), released is None))
        return f"<div>{''.join(parts)}</div>"


def _progress(released: Released | None) -> str:
    if released is None:
        return "no steps yet"
    published, budget = released.published, released.budget
    return (
        f"{len(published.centers):,} centers after {released.steps:,} steps and "
        f"{published.changes:,} changes, at ε = {float(budget.epsilon):.6g} and "
        f"δ = {float(budget.delta):.6g}"
    )


def _centers(released: Released) -> str:
    centers = released.published.centers
    count, width = centers.shape
    names = (released.schema.names or range(width))[:_MOST_COLUMNS]
    shown = centers[:_MOST_CENTERS, :_MOST_COLUMNS]
    rows = ([label, *(f"{cell:.6g}" for cell in center)] for label, center in enumerate(shown))
    table = _table(["center", *names], rows)
    if shown.shape == centers.shape:
        return table
    return f"{table}<p>The first {len(shown)} × {len(names)} of {count:,} × {width:,}.</p>"


def _table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def _text(cell: object) -> str:
    """In `code`, which a notebook does not search for formulas between dollar signs."""
    return f"<code>{escape(str(cell))}</code>"


def _folded(title: str, inside: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{title}</summary>{inside}</details>"
