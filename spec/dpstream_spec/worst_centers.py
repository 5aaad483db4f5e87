"""A search for the k centers on which two multisets disagree the most. It proves nothing."""

from collections.abc import Callable

import numpy as np

from dpstream_spec.domain import RADIUS, Floats, Weighted, distances, projected

_POOL = 200


def candidates(points: Floats) -> Floats:
    """The origin, some of `points`, and the point of U furthest from each of those."""
    random = np.random.default_rng(0)
    some = random.permutation(points)[:_POOL]
    directions = np.vstack([-some, random.normal(size=(8, points.shape[1]))])
    norms = np.linalg.norm(directions, axis=1, keepdims=True)
    return np.vstack([some, RADIUS * directions / norms.clip(1e-100), np.zeros(points.shape[1])])


def worst_centers(
    data: Weighted, coreset: Weighted, k: int, p: float, badness: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Raise `badness(cost on data, cost on coreset)` by moving one center at a time."""
    random = np.random.default_rng(0)
    points, split = np.vstack([data.points, coreset.points]), len(data.points)
    pool = candidates(points)

    def scores(costs: Floats) -> Floats:
        return badness(costs[:, :split] @ data.weights, costs[:, split:] @ coreset.weights)

    def improve(centers: Floats, offers: Floats) -> float:
        offers = np.vstack([centers, offers])
        offered = distances(offers, points) ** p
        held = offered[:k].copy()
        for index in range(k):
            others = np.delete(held, index, axis=0).min(axis=0, initial=np.inf)
            tried = scores(np.minimum(others, offered))
            centers[index], held[index] = offers[tried.argmax()], offered[tried.argmax()]
        return float(tried.max())

    starts = [pool[[scores(distances(pool, points) ** p).argmax()] * k]]
    starts += [pool[random.integers(len(pool), size=k)] for _ in range(2 * min(k - 1, 2))]
    best = max(starts, key=lambda centers: [improve(centers, pool) for _ in range(2)][-1])
    for reach in np.geomspace(0.3, 0.001, 6):
        nudges = random.normal(scale=reach, size=(24, *best.shape))
        improve(best, projected(best + nudges).reshape(-1, best.shape[1]))
    return best
