"""Random scripted runs. Points lie on a coarse grid, so that repeats and ties are common and every
squared distance is exact."""

import numpy as np

from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec.ball_bounds import peeling_rounds

_COINS = 2**20
_MOST_FOUND = 3


def random_run(kind: str, rng: np.random.Generator) -> tuple[Message, list[Message]]:
    """Its parameters, and each step's item and script."""
    given = {"epsilon": float(rng.choice([0.5, 1, 3])), "delta": 0, "failure": 0.125}
    horizon = _between(1, 24, rng)
    if kind == "counter":
        steps = [
            {"item": _between(0, 1, rng), "script": {"count": _noise(1, rng)}}
            for _ in range(horizon)
        ]
        return given | {"horizon": horizon}, steps
    given |= {"dimension": _between(1, 3, rng), "threshold": _between(1, 3, rng)}
    if kind == "dense_ball":
        return _peeling_run(given, rng)
    given |= {"horizon": horizon, "k": _between(1, 3, rng), "p": _between(1, 2, rng)}
    given |= {"calls": _between(1, 3, rng), "estimate": 2.0 ** _between(-2, 4, rng)}
    return given, [_stream_step(kind, given, rng) for _ in range(horizon)]


def _peeling_run(given: Message, rng: np.random.Generator) -> tuple[Message, list[Message]]:
    sample = [[*point, _between(1, 3, rng)] for point in _points(_between(0, 6, rng), given, rng)]
    capacity = sum(row[-1] for row in sample) + _between(1, 3, rng)
    balls = [
        None if rng.random() < 0.1 else {"center": center, "radius": _between(0, 3, rng) / 8}
        for center in _points(peeling_rounds(capacity, given["threshold"]) + 2, given, rng)
    ]
    given = given | {"capacity": capacity, "least_radius": 2**-4}
    return given, [{"item": sample, "script": {"one_cluster": balls}}]


def _stream_step(kind: str, given: Message, rng: np.random.Generator) -> Message:
    # An odd numerator keeps a coin off every chance that rounding could move.
    script = {
        "coin": (2 * _between(0, _COINS - 1, rng) + 1) / (2 * _COINS),
        # Mostly low, so that the sample often fills before the last call.
        "count": [_between(-3, 1, rng)],
        "dense_ball": _points(_between(0, _MOST_FOUND, rng), given, rng),
    }
    if kind != "sketch":
        script["weights"] = _noise(2 + given["calls"] * _MOST_FOUND, rng)
    if kind == "clustering":
        script["clusterer"] = _points(given["k"], given, rng)
    return {"item": None if rng.random() < 0.15 else _points(1, given, rng)[0], "script": script}


def _points(count: int, given: Message, rng: np.random.Generator) -> Json:
    return (rng.integers(-2, 3, (count, given["dimension"])) / 8).tolist()


def _noise(count: int, rng: np.random.Generator) -> Json:
    return rng.integers(-2, 3, count).tolist()


def _between(least: int, most: int, rng: np.random.Generator) -> int:
    return int(rng.integers(least, most + 1))
