"""`dpstream demo`: the world's towns, clustered privately as they stream past."""

from importlib.resources import files

import numpy as np
from rich.console import Console
from rich.progress import track

from dpstream import plotting
from dpstream.arrays import Floats
from dpstream.boundary.settings import Settings
from dpstream.bounds import Box
from dpstream.cli import options
from dpstream.cli.messages import tell
from dpstream.geometry import WeightedSet
from dpstream.live_run import LiveRun
from dpstream.parameters import Parameters
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.solver import solve
from dpstream.rows import Schema
from dpstream.run import Run

_COLUMNS = ("latitude", "longitude")
_BOX = Box.checked([-90, -180], [90, 180])
_PAPER_STEPS = 1000
_BATCH = 2048


def demo(
    profile: options.Profile = "practical", plot: options.Plot = None, seed: options.Seed = None
) -> None:
    """Cluster the places of GeoNames at k = 8, ε = 1, δ = 1e-6."""
    if plot is not None:
        plotting.require_drawable(plot)
    rows, order = places(), "country by country"
    if profile != "practical":
        # The paper's profiles spend their few dense-ball calls early, and `paper` is slow.
        rows, order = np.random.default_rng(0).permutation(rows), "shuffled"
        rows = rows[:_PAPER_STEPS] if profile == "paper" else rows
    parameters = Parameters.checked(k=8, dimension=2, epsilon=1, delta=1e-6, horizon=len(rows))
    run = LiveRun(Run.start(Settings(profile, parameters, _BOX, seed=seed)), Schema())
    print(f"{len(rows):,} places from GeoNames (CC BY 4.0), {order}; profile {profile}", flush=True)
    for start in track(range(0, len(rows), _BATCH), "Clustering", console=Console(stderr=True)):
        run.learn(rows[start : start + _BATCH])

    centers = run.published.centers
    print(f"\nPrivate centers:\n{_COLUMNS[0]:>10}{_COLUMNS[1]:>11}")
    for latitude, longitude in sorted(centers.tolist(), key=lambda center: center[1]):
        print(f"{latitude:10.2f}{longitude:11.2f}")
    print(f"\nCenter changes: {run.published.changes}, the first {parameters.k} included")
    if (most := run.published.max_changes(run.steps)) is not None:
        print(f"Proved bound on changes: {most}")
    print(f"Centers that the data supports: {run.published.supported()} of {parameters.k}")
    print(f"\nBudget spent:\n{run.budget}\n", flush=True)
    private, best = WeightedSet.of(rows).cost(centers, 2), _k_means_cost(rows, parameters.k)
    tell(
        f"not private: cost {private:.4g}, beside {best:.4g} for non-private k-means "
        f"(ratio {private / best:.3f})"
    )
    if plot is not None:
        plotting.draw(run.published, run.steps, _COLUMNS, plot)


def places() -> Floats:
    """Latitude and longitude, in degrees. data/README.md has the source and licence."""
    with files("dpstream").joinpath("data/places.npz").open("rb") as file:
        hundredths = np.load(file)["hundredths"]
    return np.ascontiguousarray(hundredths.T, dtype=np.float64) / 100


def _k_means_cost(rows: Floats, k: int) -> float:
    # Whole degrees make the restarts quick, and move the answer by under 0.1%.
    coarse = WeightedSet.of(rows.round()).merged()
    clumps = Clumps(_BOX.to_ball(coarse.points), coarse.weights, np.zeros(len(coarse)))
    centers = solve(clumps, k, 2, np.random.default_rng(0), rows[:0], tries=16)
    return WeightedSet.of(rows).cost(_BOX.from_ball(centers), 2)
