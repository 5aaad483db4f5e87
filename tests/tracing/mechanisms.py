"""Small mechanisms for the tape, correct and broken. Each claims ε = 1 unless it says otherwise."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax
from scipy.stats import norm

DELTA = 1e-6


def discrete_laplace(rng, scale, size=None):
    chance = -math.expm1(-1 / scale)
    return rng.geometric(chance, size) - rng.geometric(chance, size)


def zero_twice(rng, scale):
    return (rng.geometric(-math.expm1(-1 / scale)) - 1) * (1 if rng.random() < 0.5 else -1)


def laplace(tape, value, scale):
    return tape.laplace(
        value, scale=scale, draw=lambda: value + tape.rng.laplace(0, scale, np.shape(value))
    )


def blocks(noise, scale=1.0, integer=False, size=8, value=sum):
    """A noisy sum of each block. `noise` gets a generator, the block's number and its sum."""

    def mechanism(stream, tape):
        for number, at in enumerate(range(0, len(stream), size)):
            total = value(stream[at : at + size])
            yield tape.laplace(
                total,
                scale=scale,
                integer=integer,
                draw=lambda: total + noise(tape.rng, number, total),  # noqa: B023
            )

    return mechanism


def fair(rng, number, total):
    return rng.laplace()


def tree_counter(levels=lambda horizon: horizon.bit_length()):
    def mechanism(stream, tape):
        scale, sums = levels(len(stream)), [0, *np.cumsum(stream).tolist()]
        for t in range(1, len(sums)):
            node = sums[t] - sums[t & (t - 1)]
            draw = lambda: node + discrete_laplace(tape.rng, scale)  # noqa: B023, E731
            yield tape.laplace(node, scale=scale, integer=True, draw=draw)

    return mechanism


def least_sigma(epsilon, delta):
    def excess(sigma):
        a, b = 1 / (2 * sigma), epsilon * sigma
        return norm.cdf(a - b) - math.exp(epsilon) * norm.cdf(-a - b) - delta

    return brentq(excess, 0.01, 1000)


def vector_sum(stream):
    return sum((x for x in stream if x is not None), np.zeros(3))


def gaussian_sums(shrink=1.0, times=4):
    sigma = shrink * least_sigma(1, DELTA) * math.sqrt(times) / 2

    def mechanism(stream, tape):
        total = vector_sum(stream)
        draw = lambda: total + tape.rng.normal(0, sigma, 3)  # noqa: E731
        return [tape.gaussian(total, sigma=sigma, draw=draw) for _ in range(times)]

    return mechanism


def many_laplace(scale):
    return lambda stream, tape: [laplace(tape, np.full(400, sum(stream)), scale)]


def above_threshold(own=2.0, each=2.0, declared=None, redraw=False, reset=True):
    """Says when about six more ones have come. The counts only rise, so both scales are 2/ε."""
    declared = (own, each) if declared is None else declared

    def mechanism(stream, tape):
        rng, count, test = np.random.default_rng(tape.seed), 0, None
        for bit in stream:
            if test is None:
                test = tape.threshold(scale=declared[0], test_scale=declared[1])
                secret = rng.laplace(0, own)
            count += bit
            secret = rng.laplace(0, own) if redraw else secret
            draw = lambda: count + rng.laplace(0, each) >= 6 + secret  # noqa: B023, E731
            yield (yes := test.reaches(count, 6, draw=draw))
            if yes:
                test, count = None, 0 if reset else count - 6

    return mechanism


def choice(scale=1.0, used=None, signs=(1, 1, 1)):
    def mechanism(stream, tape):
        scores = np.multiply(signs, [sum(stream[0:6:2]), sum(stream[1:6:2]), sum(stream[:3])])
        chances = softmax(scores / (used or scale))
        return [tape.select(scores, scale=scale, draw=lambda: tape.rng.choice(3, p=chances))]

    return mechanism


def splits(scale=1.0, used=None, size=None):
    def mechanism(stream, tape):
        excess = np.reshape(stream, (-1, 4)).sum(axis=1) - 2
        noise = tape.rng.laplace(0, used or scale, size or len(excess))
        return tape.split(excess, scale=scale, draw=lambda: excess + noise > 0)

    return mechanism


def sampled(stream, tape):
    """It takes a coin only for a point, so a canary moves all the later coins."""
    kept = [x for x in stream if x is not None and tape.rng.random() < 0.5]
    return [laplace(tape, vector_sum(kept), math.sqrt(3) / 2)]


def in_place(stream, tape):
    total = vector_sum(stream)

    def draw():
        return np.add(total, tape.rng.laplace(0, 1, 3), out=total)

    tape.laplace(total, scale=1, draw=draw)
    total *= 2
    for x in stream:
        if x is not None:
            x[:] = 9
    return [total]


def raises_on_noise(stream, tape):
    if (noisy := laplace(tape, sum(stream), 1)) < 3:
        raise ValueError(f"too few: {noisy}")
    return [noisy]


def raises_on_data(stream, tape):
    if sum(stream) == 37:
        raise ValueError("unlucky")
    return [laplace(tape, sum(stream), 1)]


def one_scale_each(stream, tape):
    values, scale = np.array([1, 10]) * sum(stream), np.array([2, 20])
    return [tape.laplace(values, scale=scale, draw=lambda: values + tape.rng.laplace(0, scale))]


def cells(shape):
    """Four cells of three numbers. The sampler makes `shape` draws for them."""

    def mechanism(stream, tape):
        totals = np.array([vector_sum(stream[i::4]) for i in range(4)])
        return [tape.laplace(totals, scale=1, draw=lambda: totals + tape.rng.laplace(0, 1, shape))]

    return mechanism


def pooled(period):
    def mechanism(stream, tape):
        pool = tape.rng.laplace(0, 1, period)
        return blocks(lambda rng, number, total: pool[number % period], size=1)(stream, tape)

    return mechanism


def seeded_by(key):
    def mechanism(stream, tape):
        rng = np.random.default_rng(key(stream))
        return blocks(lambda *_: rng.laplace())(stream, tape)

    return mechanism


def used_twice(stream, tape):
    noise = tape.rng.laplace(0, 1, len(stream))
    noise[50] = noise[17]
    return blocks(lambda rng, number, total: noise[number], size=1)(stream, tape)


def short_key(stream, tape):
    rng = np.random.default_rng(tape.rng.integers(2**10))
    return blocks(lambda *_: discrete_laplace(rng, 1), integer=True, size=1)(stream, tape)


def total_with(change):
    return lambda stream, tape: [laplace(tape, change(stream), 1)]


POINTS = {"inputs": "points", "dimension": 3}
APPROXIMATE = {"delta": DELTA}

CORRECT = {
    "blocks": (blocks(fair), {}),
    "integers": (blocks(lambda rng, *_: discrete_laplace(rng, 1), integer=True), {}),
    "tree": (tree_counter(), {}),
    "analytic Gaussian": (gaussian_sums(), POINTS | APPROXIMATE),
    "400 draws, composed tightly": (many_laplace(85), APPROXIMATE),
    "sparse vector": (above_threshold(), {}),
    "monotone selection": (choice(), {}),
    "any selection": (choice(2, signs=(1, 1, -1)), {}),
    "splits": (splits(), {}),
    "sampling coins": (sampled, POINTS),
    "writes in place": (in_place, POINTS),
    "raises on noise": (raises_on_noise, {}),
    "a scale for each coordinate": (one_scale_each, {}),
    "cells": (cells((4, 3)), POINTS),
    "a public value with no noise": (
        lambda stream, tape: [laplace(tape, len(stream), 0), laplace(tape, sum(stream), 1), np.nan],
        {},
    ),
}

BROKEN = {
    "budget": {
        "a level forgotten": (tree_counter(lambda horizon: horizon.bit_length() - 1), {}),
        "one step counted twice": (total_with(lambda stream: sum(stream) + stream[43]), {}),
        "a jump at one count": (total_with(lambda s: sum(s) + (sum(s) > 45)), {}),
        "σ 2% short": (gaussian_sums(0.98), POINTS | APPROXIMATE),
        "Gaussian noise without δ": (gaussian_sums(), POINTS),
        "400 draws, 5% short": (many_laplace(80), APPROXIMATE),
        "L2 for L1": (lambda s, tape: [laplace(tape, vector_sum(s), 0.8)], POINTS),
        "no noise, and says so": (lambda s, tape: [laplace(tape, sum(s), 0)], {}),
        "integer noise on halves": (
            blocks(lambda r, *_: discrete_laplace(r, 1), 1, True, value=lambda s: sum(s) / 2),
            {},
        ),
        "a threshold declared exact": (above_threshold(own=0), {}),
        "tests declared exact": (above_threshold(each=0), {}),
        "a count carried over": (above_threshold(reset=False), {}),
        "a selection without its factor 2": (choice(signs=(1, 1, -1)), {}),
        "splits too sharp": (splits(0.5), {}),
        "sampling coins, twice": (lambda s, tape: sampled(s, tape) + sampled(s, tape), POINTS),
    },
    "control flow": {
        "raises on data": (raises_on_data, {}),
        "skips empty blocks": (lambda s, tape: [laplace(tape, b, 1) for b in s[:8] if b], {}),
        "a scale from the data": (lambda s, tape: [laplace(tape, sum(s), 1 + sum(s))], {}),
    },
    "output": {
        "no tape": (lambda stream, tape: [sum(stream)], {}),
        "clamped to the truth": (lambda s, tape: [min(laplace(tape, sum(s), 1), sum(s))], {}),
        "one raw bit": (lambda s, tape: [laplace(tape, sum(s), 1), s[29]], {}),
        "noise off the tape": (lambda s, tape: [sum(s) + tape.rng.laplace()], {}),
    },
    "sampler": {
        "scale short by √2": (blocks(lambda rng, *_: rng.laplace(0, 0.5**0.5)), {}),
        "zero counted twice": (blocks(lambda rng, *_: zero_twice(rng, 4), 4, True), {}),
        "only even": (blocks(lambda rng, *_: 2 * discrete_laplace(rng, 50), 100, True), {}),
        "not integer": (blocks(fair, integer=True), {}),
        "data in a call with no noise": (
            lambda stream, tape: [tape.laplace(0, scale=0, draw=lambda: sum(stream))],
            {},
        ),
        "one-sided": (blocks(lambda rng, *_: rng.exponential()), {}),
        "normal for Laplace": (blocks(lambda rng, *_: rng.normal(0, 2**0.5)), {}),
        "cut tails": (blocks(lambda rng, *_: np.clip(rng.laplace(), -3.5, 3.5), size=1), {}),
        "none at one step": (blocks(lambda rng, i, _: rng.laplace() * (i != 50), size=1), {}),
        "none on a full block": (blocks(lambda rng, _, total: rng.laplace() * (total < 8)), {}),
        "no threshold noise": (above_threshold(own=0, declared=(2, 2)), {}),
        "a new threshold for each test": (above_threshold(redraw=True), {}),
        "a greedy selection": (choice(used=0.5), {"runs": 2000}),
        "splits with less noise": (splits(used=0.6), {}),
    },
    "independence": {
        "one draw for a cell": (cells((4, 1)), POINTS),
        "one draw for a column": (cells(3), POINTS),
        "one draw used twice, far apart": (used_twice, {}),
        "a key of 10 bits": (short_key, {}),
        "a pool of 53 draws": (pooled(53), {}),
        "one draw for all splits": (splits(size=1), {}),
    },
    "sampler or independence": {
        "a fixed seed": (seeded_by(lambda stream: 7), {}),
        "a seed from the data": (seeded_by(lambda stream: [1, *stream]), {}),
    },
}
