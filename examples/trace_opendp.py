"""Trace a mechanism that is built on OpenDP. Its real samplers draw all the noise.

    python examples/trace_opendp.py
    dpstream-check trace examples/trace_opendp.py:window_means --epsilon 1 --horizon 200

`traced` is all that the trace needs. It exits with status 1 if a verdict is not the expected one.
"""

import sys

import numpy as np
import opendp.prelude as dp

from dpstream_checks import trace

dp.enable_features("contrib")
WINDOW = 50


def traced(tape, atom, scale):
    """OpenDP's Laplace mechanism on a vector, with its call declared to the tape."""
    domain = dp.atom_domain(T=int) if atom is int else dp.atom_domain(T=float, nan=False)
    noisy = dp.m.make_laplace(dp.vector_domain(domain), dp.l1_distance(T=atom), scale)
    return lambda x: tape.laplace(x, scale=scale, integer=atom is int, draw=lambda: noisy(x))


def window_means(stream, tape, sum_sensitivity=2**0.5 / 2):
    """The mean of each window of points in the plane. Counts and sums get half of ε = 1 each."""
    noisy_count, noisy_sum = traced(tape, int, 2.0), traced(tape, float, 2 * sum_sensitivity)
    for start in range(0, len(stream), WINDOW):
        points = [x for x in stream[start : start + WINDOW] if x is not None]
        (count,) = noisy_count([len(points)])
        yield np.divide(noisy_sum(sum(points, np.zeros(2)).tolist()), max(count, 1))


def careless_means(stream, tape):
    """A point's length is at most 1/2, but Laplace noise needs its L1 length."""
    return window_means(stream, tape, sum_sensitivity=1 / 2)


if __name__ == "__main__":
    reports = [
        trace(mechanism, horizon=200, epsilon=1.0, neighbors=60, runs=150)
        for mechanism in (window_means, careless_means)
    ]
    print(*reports, sep="\n")
    sys.exit([report.verdict for report in reports] != ["no violation found", "violation found"])
