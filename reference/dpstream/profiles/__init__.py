"""The three profiles: each turns public parameters into a mechanism, or into a plan."""

from collections.abc import Callable
from typing import NamedTuple

from dpstream.bounds import Box
from dpstream.consistent import ConsistentClustering
from dpstream.errors import InputError
from dpstream.geometry import Points
from dpstream.noise import Gate, Label
from dpstream.parameters import Parameters
from dpstream.profiles import paper, paper_tuned, practical
from dpstream.profiles.plan import Plan
from dpstream.protocols import OnlineClusterer
from dpstream.running.engine import Engine, EveryStep
from dpstream.semi_coreset import PrivateSemiCoreset

__all__ = ["paper", "paper_tuned", "practical"]


class Started(NamedTuple):
    engine: Engine
    clusterer: OnlineClusterer | None
    centers: Points


class Profile(NamedTuple):
    start: Callable[[Parameters, Box, Gate], Started]
    plan: Callable[[Parameters], Plan]


def named(name: object) -> Profile:
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"profile must be one of {', '.join(PROFILES)}, got {name!r}")
    return PROFILES[name]


def _start_practical(parameters: Parameters, box: Box, gate: Gate) -> Started:
    mechanism = practical.start(parameters, box.half_widths)
    return Started(mechanism, None, mechanism.centers)


def _start_tuned(parameters: Parameters, box: Box, gate: Gate) -> Started:
    semi_coreset = paper_tuned.start(parameters, box.half_widths)
    weight = 2 * parameters.required_horizon("paper-tuned")
    return _clustered(semi_coreset, parameters, gate, weight, paper_tuned.SLACK)


def _start_paper(parameters: Parameters, box: Box, gate: Gate) -> Started:
    semi_coreset = paper.start(parameters, gate)
    return _clustered(semi_coreset, parameters, gate, paper.total_weight(parameters), slack=3)


def _clustered(
    semi_coreset: PrivateSemiCoreset, parameters: Parameters, gate: Gate, weight: int, slack: float
) -> Started:
    clusterer = ConsistentClustering.start(
        k=parameters.k,
        dimension=parameters.dimension,
        p=parameters.p,
        total_weight=weight,
        seed=int(gate.public_integers(Label(0, ("clusterer",)), 2**62, 1)[0]),
        failure=float(paper.clustering_failure(parameters)),
        slack=slack,
    )
    return Started(EveryStep(semi_coreset), clusterer, clusterer.centers)


PROFILES = {
    "practical": Profile(_start_practical, practical.plan),
    "paper-tuned": Profile(_start_tuned, paper_tuned.plan),
    "paper": Profile(_start_paper, paper.plan),
}
