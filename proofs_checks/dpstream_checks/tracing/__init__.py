"""Trace: record a run's noise calls, replay them on a neighbor, and test the noise (docs/trace.md).

A *subject* makes runs (`calls`): a Python function with a `tape`, the reference behind a `gate`, or
a conformance target. `search` takes neighbors from `streams` and `walks`, and `pricing` and
`composition` price them. `residuals` and `outcomes` turn the recorded `draws` into events of known
chance, and `samplers` tests those by `betting`. `engine` does it all.
"""
