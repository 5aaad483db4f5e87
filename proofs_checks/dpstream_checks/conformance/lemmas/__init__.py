"""The first level: the paper's accuracy claims, on a target's own noise and in lockstep.

A module for each kind holds its inputs and its judges, which ask `dpstream_spec`. `cases` plays
fixed inputs, and `shrinking` those that Hypothesis draws.
"""

from dpstream_checks.conformance.lemmas import clustering, counter, dense_ball, semi_coreset, sketch

CHECKS = tuple(
    check
    for kind in (counter, dense_ball, sketch, semi_coreset, clustering)
    for check in kind.CHECKS
)
