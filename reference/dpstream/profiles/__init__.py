"""The three profiles: each turns public parameters into a mechanism, or into a plan."""

from collections.abc import Callable
from typing import NamedTuple

from attrs import evolve

from dpstream.bounds import Box
from dpstream.consistent import ConsistentClustering
from dpstream.errors import InputError
from dpstream.noise import Gate, Label
from dpstream.parameters import Parameters
from dpstream.practical.secret.epochs import Epochs
from dpstream.profiles import paper, paper_tuned, practical
from dpstream.profiles.plan import Plan
from dpstream.public.published import Published
from dpstream.public.run import PublicRun
from dpstream.secret.every_step import EveryStep
from dpstream.secret.run import Engine
from dpstream.semi_coreset import PrivateSemiCoreset

__all__ = ["paper", "paper_tuned", "practical"]


class Started(NamedTuple):
    """The two halves of a run."""

    engine: Engine
    public: PublicRun


class Profile(NamedTuple):
    start: Callable[[Parameters, Box, Gate], Started]
    plan: Callable[[Parameters], Plan]


def named(name: object) -> Profile:
    if not isinstance(name, str) or name not in PROFILES:
        raise InputError(f"profile must be one of {', '.join(PROFILES)}, got {name!r}")
    return PROFILES[name]


def _start_practical(parameters: Parameters, box: Box, gate: Gate) -> Started:
    mechanism = practical.start(parameters, box.half_widths, box.reach)
    rules, outlook = mechanism.rules, mechanism.outlook
    level = rules.base_level if rules.tolerance is None else None
    published = evolve(Published.start(box, mechanism.centers), level=level)
    public = PublicRun(published, None, rules, outlook)
    return Started(Epochs(rules, outlook.layout), public)


def _start_tuned(parameters: Parameters, box: Box, gate: Gate) -> Started:
    semi_coreset = paper_tuned.start(parameters, box.half_widths)
    weight = 2 * parameters.required_horizon("paper-tuned")
    return _clustered(semi_coreset, parameters, box, gate, weight, paper_tuned.SLACK)


def _start_paper(parameters: Parameters, box: Box, gate: Gate) -> Started:
    semi_coreset = paper.start(parameters, gate)
    return _clustered(semi_coreset, parameters, box, gate, paper.total_weight(parameters), slack=3)


def _clustered(
    semi_coreset: PrivateSemiCoreset,
    parameters: Parameters,
    box: Box,
    gate: Gate,
    weight: int,
    slack: float,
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
    public = PublicRun(Published.start(box, clusterer.centers), clusterer)
    return Started(EveryStep(semi_coreset, 0, parameters.max_rows_per_person), public)


PROFILES = {
    "practical": Profile(_start_practical, practical.plan),
    "paper-tuned": Profile(_start_tuned, paper_tuned.plan),
    "paper": Profile(_start_paper, paper.plan),
}
