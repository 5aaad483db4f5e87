"""The peers, each as a `scoring.Method`. Each imports its library, so the rest runs without it."""

import numpy as np

from benchmarks.clustering.cache import remembered


@remembered("diffprivlib")
def diffprivlib_once(stream, pieces, k, seed):
    from diffprivlib.models import KMeans

    model = KMeans(k, epsilon=1, bounds=stream.bounds, random_state=seed)
    return [(None, None)] * (len(pieces) - 1) + [(model.fit(stream.rows).cluster_centers_, k)]


@remembered("diffprivlib")
def diffprivlib_rerun(stream, pieces, k, seed):
    from diffprivlib.models import KMeans

    state, shown = np.random.RandomState(seed), []
    for runs, steps in enumerate(np.cumsum([len(piece) for piece in pieces]), 1):
        model = KMeans(k, epsilon=1 / len(pieces), bounds=stream.bounds, random_state=state)
        shown.append((model.fit(stream.rows[:steps]).cluster_centers_, k * runs))
    return shown


@remembered("scikit-learn")
def mini_batch(stream, pieces, k, seed):
    from sklearn.cluster import MiniBatchKMeans

    model, shown = MiniBatchKMeans(k, random_state=seed), []
    for piece in pieces:
        for start in range(0, len(piece), 1024):
            model.partial_fit(piece[start : start + 1024])
        shown.append((model.cluster_centers_.copy(), None))
    return shown


@remembered("river")
def river(stream, pieces, k, seed):
    """At its defaults, in the box scaled as a whole to the unit size that they expect."""
    from river.cluster import KMeans

    lower, upper = stream.bounds
    middle, scale = (lower + upper) / 2, (upper - lower).max() / 2
    model, shown = KMeans(k, seed=seed), []
    for piece in pieces:
        for row in ((piece - middle) / scale).tolist():
            model.learn_one(dict(enumerate(row)))
        centers = [[center[i] for i in range(len(lower))] for center in model.centers.values()]
        shown.append((np.array(centers) * scale + middle, None))
    return shown
