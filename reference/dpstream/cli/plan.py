"""`dpstream plan`: every O(·) as a number, before any data is seen."""

import json
from decimal import Decimal
from typing import Annotated

from typer import Option

from dpstream import profiles
from dpstream.bounds import Box
from dpstream.cli import options
from dpstream.parameters import Parameters


def plan(
    dimension: Annotated[int, Option("-d", "--dimension", help="The number of columns.")],
    horizon: options.Horizon = None,
    k: options.Clusters = 8,
    epsilon: options.Epsilon = 1.0,
    delta: options.Delta = 1e-6,
    p: options.Power = 2,
    gamma: Annotated[float, Option(help="The chance γ that the accuracy bound may fail.")] = 0.1,
    profile: options.Profile = "paper",
    max_rows_per_person: options.RowsPerPerson = None,
    radius: options.Radius = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show a profile's constants, guarantee and budget at these parameters."""
    parameters = Parameters.checked(
        k=k,
        dimension=dimension,
        epsilon=epsilon,
        delta=delta,
        p=p,
        horizon=horizon,
        failure=gamma,
        max_rows_per_person=max_rows_per_person,
    )
    ball = None if radius is None else Box.around([0.0] * dimension, radius)
    # The figures of the paper's profiles do not depend on the bounds.
    if profile == "practical":
        result = profiles.practical.plan(parameters, ball)
    else:
        result = profiles.named(profile).plan(parameters)
    if as_json:
        print(json.dumps(result.as_dict(), allow_nan=False), flush=True)
        return
    print(f"Plan for the {result.profile} profile\n")
    for figure in result.figures:
        print(f"{figure.key:<22}{_shown(figure.value):>12}  {figure.meaning}")
    print(f"\n{result.budget}", *result.notes, sep="\n\n", flush=True)


def _shown(value: int | float | bool | None) -> str:
    if value is None or isinstance(value, bool):
        return {None: "–", True: "yes", False: "no"}[value]
    return f"{value:,}" if isinstance(value, int) and value < 10**9 else f"{Decimal(value):.3g}"
