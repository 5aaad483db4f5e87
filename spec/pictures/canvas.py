"""What the pictures share: colors, panels, and a small file that carries its verdict."""

from io import BytesIO
from pathlib import Path

from attrs import frozen
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image, PngImagePlugin

from dpstream_spec import Verdict

SECRET, PUBLIC, MARKED, FAINT = "#444444", "#2a6fb0", "#d9670b", "#b5b5b5"
BOUND = "#dcebd5"
"""Where the claim holds."""


@frozen
class Picture:
    figure: Figure
    claim: str
    verdict: Verdict

    @property
    def caption(self) -> str:
        slack = "" if self.verdict.slack is None else f", with slack {self.verdict.slack:.3g}"
        return f"{self.claim} on this run: {self.verdict.outcome}{slack}"

    def save(self, path: Path) -> None:
        self.figure.supxlabel(self.caption, x=0.995, ha="right", size=9, family="monospace")
        drawn, notes = BytesIO(), PngImagePlugin.PngInfo()
        self.figure.savefig(drawn, format="png", dpi=100)
        notes.add_text("Description", self.caption)
        few_colors = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
        few_colors.save(path, optimize=True, pnginfo=notes)


def panels(widths: dict[str, float], height: float = 4) -> tuple[Figure, list[Axes]]:
    """Side by side, from their titles and relative widths."""
    figure = Figure(figsize=(10, height), layout="constrained")
    row = figure.subplots(1, len(widths), squeeze=False, width_ratios=list(widths.values()))[0]
    for axes, title in zip(row, widths, strict=True):
        axes.set_title(title, loc="left", size=11)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(row)


def as_plane(axes: Axes) -> None:
    axes.set_aspect("equal", anchor="N")
    axes.set_axis_off()


def legend_below(axes: Axes, columns: int = 2) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, frameon=False, fontsize=9)
