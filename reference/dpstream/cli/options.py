"""The flags that several commands share, and the syntax of --bounds and --radius."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated

from attrs import frozen
from typer import BadParameter, Option

from dpstream.bounds import Box
from dpstream.errors import InputError
from dpstream.parameters import MAX_HORIZON
from dpstream.profiles import PROFILES


def _horizon(text: str) -> int:
    try:
        number = Decimal(text)
        if -MAX_HORIZON <= number <= MAX_HORIZON and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise BadParameter(f"horizon must be a whole number up to {MAX_HORIZON:.0e}, got {text!r}")


Horizon = Annotated[
    int | None, Option(help="The most steps, such as 1000000 or 1e6.", parser=_horizon, metavar="N")
]
Clusters = Annotated[int, Option("-k", "--clusters", help="The number of centers.")]
Epsilon = Annotated[float, Option(help="The privacy budget ε, for the whole stream.")]
Delta = Annotated[float, Option(help="δ. 0 is pure DP.")]
Power = Annotated[float, Option("-p", "--power", help="2 for k-means, 1 for k-median; any p ≥ 1.")]
Profile = Annotated[str, Option(help=f"One of {', '.join(PROFILES)}.")]
Seed = Annotated[int | None, Option(help="For tests only: a seed voids privacy.")]
RowsPerPerson = Annotated[
    int | None,
    Option(help="Protect all of a person's rows, of which the first M are used.", metavar="M"),
]
Radius = Annotated[
    float | None,
    Option(help="Bound the rows by a ball around the origin, in place of a box.", metavar="R"),
]
Plot = Annotated[Path | None, Option(help="Draw the releases to this .png, .svg or .pdf file.")]


@frozen
class BoundsFlags:
    columns: tuple[str, ...] | None
    ranges: tuple[tuple[float, float], ...]
    radius: float | None = None
    """With one, the one range is the ball's along each column."""

    @classmethod
    def parsed(cls, flags: list[str] | None, radius: float | None) -> "BoundsFlags":
        if radius is not None:
            if flags:
                raise InputError("--radius and --bounds cannot be given together: choose one")
            return cls(None, ((-radius, radius),), radius)
        if not flags:
            raise InputError(
                "--bounds is required: NAME=LOW:HIGH for each column, or LOW:HIGH for all. "
                "For a ball, give --radius. Take them from public knowledge, never from the data"
            )
        names = tuple(flag.rpartition("=")[0] for flag in flags)
        if any(names) and not all(names):
            raise InputError("--bounds must name every column, or none")
        return cls(names if any(names) else None, tuple(map(_range, flags)))

    def box(self, spans: Sequence[int], scale_columns: bool) -> Box:
        """`spans` has how many numbers each column gives. A list's items share its range."""
        if self.radius is not None:
            return Box.around([0.0] * sum(spans), self.radius)
        width, ranges = (
            sum(spans),
            self.ranges * len(spans) if len(self.ranges) == 1 else self.ranges,
        )
        if len(ranges) == len(spans):
            ranges = tuple(r for r, span in zip(ranges, spans, strict=True) for _ in range(span))
        if len(ranges) != width:
            raise InputError(
                f"--bounds gives {len(ranges)} ranges, but the rows have width {width}"
            )
        lower, upper = zip(*ranges, strict=True)
        return Box.checked(lower, upper, scale_columns=scale_columns)


def _range(flag: str) -> tuple[float, float]:
    try:
        low, high = map(float, flag.rpartition("=")[2].split(":"))
    except ValueError:
        raise InputError(f"--bounds {flag!r} is not NAME=LOW:HIGH or LOW:HIGH") from None
    if low > high:
        raise InputError(f"--bounds {flag!r} is inverted: the lower bound is above the upper")
    return low, high
