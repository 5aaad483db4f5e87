"""Trace: record a run's noise calls, replay them on a neighbor, and test the noise (docs/trace.md).

A *subject* makes runs (`calls`): a Python function with a `tape`, the reference behind a `gate`, or
a conformance target. `search` compares neighbors, which `pricing` and `composition` price.
`residuals` and `outcomes` turn recorded noise into events of known chance, and `samplers` tests
those by `betting`. `engine` does it all.
"""
