"""dpstream, as a `scoring.Method`."""

from benchmarks.clustering.scoring import Method
from dpstream import PrivateClustering


def ours(**options) -> Method:
    def method(stream, pieces, k, seed):
        model = PrivateClustering(k, bounds=stream.bounds, random_state=seed, **options)
        return [(model.partial_fit(piece).cluster_centers_, model.n_changes_) for piece in pieces]

    return method


def ours_by_fit(stream, pieces, k, seed):
    model = PrivateClustering(k, bounds=stream.bounds, random_state=seed).fit(stream.rows)
    return [(None, None)] * (len(pieces) - 1) + [(model.cluster_centers_, model.n_changes_)]
