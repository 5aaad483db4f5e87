"""A picture of a run, from released values alone: `draw` is given nothing else."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dpstream.errors import InputError
from dpstream.geometry import WeightedSet, count_changes
from dpstream.public.published import Published

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNDATED = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_BLUE, _RED = "#2a6fb0", "#d1382c"


def require_drawable(path: Path) -> None:
    """Checked before the run, so that no budget is spent on a plot that cannot be made."""
    if find_spec("matplotlib") is None:
        raise InputError('--plot needs matplotlib. In a checkout, run: pip install ".[plot]"')
    if path.suffix.lower() not in _UNDATED:
        raise InputError(f"--plot must end in one of {', '.join(_UNDATED)}, got {str(path)!r}")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"--plot {str(path)!r} is not a file in an existing folder")


def draw(published: Published, steps: int, names: Sequence[str], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.8), layout="constrained")
    space, time = figure.subplots(1, 2, width_ratios=(2, 1))
    _draw_space(space, published, names)
    _draw_changes(time, published, steps)
    # No clock and no random ids: the same releases give the same bytes.
    with rc_context({"svg.hashsalt": "dpstream"}):
        figure.savefig(path, dpi=110, metadata=_UNDATED[path.suffix.lower()])


def _draw_space(axes: "Axes", published: Published, names: Sequence[str]) -> None:
    """On the two widest columns. With only one, the other axis is the weight."""
    box, coreset, centers = published.box, published.coreset(), published.centers
    merged = WeightedSet(coreset.points, coreset.weights).merged()
    across, *others = np.argsort(-box.half_widths, kind="stable").tolist()
    heights = merged.points[:, others[0]] if others else merged.weights
    levels = centers[:, others[0]] if others else np.zeros(len(centers))
    sizes = 2 + 160 * merged.weights / merged.weights.max(initial=1)
    axes.scatter(
        merged.points[:, across], heights, sizes, _BLUE, alpha=0.35, lw=0, label="semi-coreset"
    )
    axes.scatter(centers[:, across], levels, 110, _RED, marker="X", ec="white", label="centers")
    # Column names are the user's text, not formulas.
    axes.set_xlabel(_printable(names[across]), parse_math=False)
    axes.set_ylabel(_printable(names[others[0]]) if others else "weight", parse_math=False)
    axes.set_title("Released points, sized by weight", loc="left")
    axes.legend(loc="lower left", frameon=False)


def _draw_changes(axes: "Axes", published: Published, steps: int) -> None:
    shown = [published.centers[:0], *(entry.centers for entry in published.history)]
    totals = np.cumsum([0, *map(count_changes, shown, shown[1:])])
    when = [1, *(entry.step for entry in published.history)]
    axes.step([*when, max(steps, 2)], [*totals, totals[-1]], where="post", color=_RED)
    axes.set(xscale="log", xlabel="step", ylim=(0, None))
    axes.set_title("Center changes so far", loc="left")


def _printable(name: str) -> str:
    return "".join(filter(str.isprintable, name))[:80]
