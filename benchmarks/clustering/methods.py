"""dpstream and its peers, each as a `scoring.Method`."""

import numpy as np
from diffprivlib.models import KMeans as PrivateKMeans
from river.cluster import KMeans as RiverKMeans
from sklearn.cluster import MiniBatchKMeans

from benchmarks.clustering.scoring import Method
from dpstream import PrivateClustering

K = 8


def ours(k: int = K, **options) -> Method:
    def method(stream, pieces, seed):
        model = PrivateClustering(k, bounds=stream.bounds, random_state=seed, **options)
        for piece in pieces:
            yield model.partial_fit(piece).cluster_centers_, model.n_changes_

    return method


def diffprivlib_once(stream, pieces, seed):
    yield from [(None, None)] * (len(pieces) - 1)
    model = PrivateKMeans(K, epsilon=1, bounds=stream.bounds, random_state=seed)
    yield model.fit(stream.rows).cluster_centers_, K


def diffprivlib_rerun(stream, pieces, seed):
    state = np.random.RandomState(seed)
    for runs, steps in enumerate(np.cumsum([len(piece) for piece in pieces]), 1):
        model = PrivateKMeans(K, epsilon=1 / len(pieces), bounds=stream.bounds, random_state=state)
        yield model.fit(stream.rows[:steps]).cluster_centers_, K * runs


def mini_batch(stream, pieces, seed):
    model = MiniBatchKMeans(K, random_state=seed)
    for piece in pieces:
        for start in range(0, len(piece), 1024):
            model.partial_fit(piece[start : start + 1024])
        yield model.cluster_centers_.copy(), None


def river(stream, pieces, seed):
    """At its defaults, in the box scaled as a whole to the unit size that they expect."""
    lower, upper = stream.bounds
    middle, scale = (lower + upper) / 2, (upper - lower).max() / 2
    model = RiverKMeans(K, seed=seed)
    for piece in pieces:
        for row in ((piece - middle) / scale).tolist():
            model.learn_one(dict(enumerate(row)))
        centers = [[center[i] for i in range(len(lower))] for center in model.centers.values()]
        yield np.array(centers) * scale + middle, None
