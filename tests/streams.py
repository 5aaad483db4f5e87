"""Small planted streams in the unit square, and how well centers serve them."""

import numpy as np

from dpstream.geometry import WeightedSet

PLANTED = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.85]])


def planted(n, seed=0, centers=PLANTED, spread=0.03):
    rng = np.random.default_rng(seed)
    noise = rng.normal(0, spread, (n, centers.shape[1]))
    return centers[rng.integers(len(centers), size=n)] + noise


def ratio(rows, centers, truth=PLANTED, p=2):
    points = WeightedSet.of(rows)
    return points.cost(np.asarray(centers), p) / points.cost(truth, p)


def releases(model):
    """Everything that a model has published, in a form that `==` can compare."""
    coreset = model.coreset_
    history = [(entry.step, entry.centers.tolist()) for entry in model.history_]
    return history, coreset.points.tolist(), coreset.weights.tolist(), coreset.steps.tolist()
