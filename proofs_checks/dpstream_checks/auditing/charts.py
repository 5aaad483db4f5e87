"""The page's figures, as inline SVG."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from dpstream_checks.auditing.findings import Bin, EventCount
from dpstream_checks.auditing.setting import CANARY_SIDES, Setting

Spot: TypeAlias = tuple[float, float]
"""In the unit square, with y upward."""
Ticks: TypeAlias = Sequence[tuple[float, str]]

LEFT, TOP, RIGHT, BOTTOM, HEIGHT = 64, 10, 24, 48, 260
QUARTERS = [(at / 4, f"{at / 4:g}") for at in range(5)]


class Canvas:
    def __init__(self, width: int) -> None:
        self.width = width
        self.marks: list[str] = []

    def place(self, x: float, y: float) -> tuple[float, float]:
        return round(LEFT + x * self.width, 1), round(TOP + (1 - y) * HEIGHT, 1)

    def path(self, style: str, spots: Iterable[Spot]) -> None:
        places = " ".join("{},{}".format(*self.place(*spot)) for spot in spots)
        self.marks.append(f'<polyline class="{style}" points="{places}"/>')

    def bar(self, style: str, left: float, width: float, height: float, tip: str) -> None:
        x, y = self.place(left, height)
        size = f'width="{width * self.width:.1f}" height="{height * HEIGHT:.1f}"'
        title = f"<title>{escape(tip)}</title>"
        self.marks.append(f'<rect class="{style}" x="{x}" y="{y}" {size}>{title}</rect>')

    def dot(self, spot: Spot) -> None:
        self.marks.append('<circle cx="{}" cy="{}" r="5"/>'.format(*self.place(*spot)))

    def finish(self, name: str, x_title: str, x_ticks: Ticks, y_title: str, y_ticks: Ticks) -> str:
        self.path("axis", [(0, 1), (0, 0), (1, 0)])
        for at, text in x_ticks:
            self._text(self.place(at, 0)[0], TOP + HEIGHT + 18, text)
        for at, text in y_ticks:
            self._text(LEFT - 6, self.place(0, at)[1] + 4, text, 'class="end"')
        self._text(LEFT + self.width / 2, TOP + HEIGHT + 40, x_title)
        self._text(-TOP - HEIGHT / 2, 14, y_title, 'transform="rotate(-90)"')
        box = f"0 0 {LEFT + self.width + RIGHT} {TOP + HEIGHT + BOTTOM}"
        return f'<svg role="img" aria-label="{name}" viewBox="{box}">{"".join(self.marks)}</svg>'

    def _text(self, x: float, y: float, text: str, more: str = "") -> None:
        self.marks.append(f'<text x="{x}" y="{y}" {more}>{escape(text)}</text>')


def histogram(event: EventCount, sides: tuple[str, str] = CANARY_SIDES) -> str:
    """On a log scale, where a ratio of chances is a difference in height."""
    bins, canvas = event.distribution, Canvas(760)
    most = max(max(bin.without_canary, bin.with_canary) for bin in bins)
    slot, top = 1 / len(bins), math.log(3 * most)
    for index, bin in enumerate(bins):
        if bin.in_event:
            canvas.bar("event", index * slot, slot, 1, "in the event")
        for offset, side, words, count in (
            (0.1, "without", sides[0], bin.without_canary),
            (0.5, "with", sides[1], bin.with_canary),
        ):
            height = math.log(2 * count) / top if count else 0
            tip = f"{bin.label}: {count:,} runs {words}"
            canvas.bar(side, (index + offset) * slot, 0.4 * slot, height, tip)
    every = math.ceil(len(bins) / 8)
    x_ticks = [((at + 0.5) * slot, _short(bin)) for at, bin in list(enumerate(bins))[::every]]
    y_ticks = [(math.log(2 * 10**n) / top, f"{10**n:,}") for n in range(len(str(most)))]
    return canvas.finish("Both distributions", "the event's statistic", x_ticks, "runs", y_ticks)


def _short(bin: Bin) -> str:
    return bin.label.partition(" to ")[0]


def trade_off(event: EventCount, setting: Setting) -> str:
    canvas = Canvas(330)
    alarms = np.linspace(0, 1, 401).tolist()
    claim = [(alarm, 1 - most_detections(alarm, setting)) for alarm in alarms]
    canvas.path("forbidden", [(0, 0), *claim])
    canvas.path("claim", claim)
    curve, chosen = tests(event)
    canvas.path("measured", [(alarm, 1 - detection) for alarm, detection in curve])
    canvas.dot((chosen[0], 1 - chosen[1]))
    return canvas.finish("Trade-off curve", "false alarms", QUARTERS, "misses", QUARTERS)


def rare_events(event: EventCount, setting: Setting) -> str:
    """The same curve on log scales. A count of 0 is drawn on the axis."""
    canvas, decades = Canvas(330), len(str(event.runs_per_side))

    def scaled(*chances: float) -> Spot:
        x, y = (1 + math.log10(max(chance, 10.0**-decades)) / decades for chance in chances)
        return x, y

    alarms = np.logspace(-decades, 0, 201).tolist()
    claim = [scaled(alarm, most_detections(alarm, setting)) for alarm in alarms]
    canvas.path("forbidden", [(0, 1), *claim])
    canvas.path("claim", claim)
    curve, chosen = tests(event)
    canvas.path("measured", [scaled(*spot) for spot in curve])
    canvas.dot(scaled(*chosen))
    ticks = [(1 - n / decades, f"1e-{n}" if n else "1") for n in range(decades)] + [(0, "0")]
    return canvas.finish("Rare events", "false alarms", ticks, "detections", ticks)


def most_detections(alarms: float, setting: Setting) -> float:
    """What the claim allows a test with this rate of false alarms."""
    factor, delta = math.exp(min(setting.epsilon, 700)), setting.delta
    return min(1, factor * alarms + delta, 1 - (1 - alarms - delta) / factor)


def tests(event: EventCount) -> tuple[list[Spot], Spot]:
    """(False alarms, detections) as bins join the event, from its own end; and of the event."""
    bins = event.distribution if event.distribution[0].in_event else event.distribution[::-1]
    ordered = sorted(bins, key=lambda bin: (not bin.in_event, bin.label == "none"))
    sides = [
        [0, *accumulate(bin.without_canary / event.runs_per_side for bin in ordered)],
        [0, *accumulate(bin.with_canary / event.runs_per_side for bin in ordered)],
    ]
    if event.without_canary > event.with_canary:
        sides.reverse()
    curve = list(zip(sides[0], sides[1], strict=True))
    return curve, curve[sum(bin.in_event for bin in bins)]
