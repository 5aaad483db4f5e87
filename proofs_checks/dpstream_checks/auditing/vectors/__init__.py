"""The search over vectors, on whole arrays of runs. Start at `search`.

Small claims need hundreds of millions of runs, so none is kept as an object and none is sorted.
`sampling` draws blocks, `statistics` measures them, and `histograms` counts the measurements.
`study` ranks a pair of `pairs` and chooses its events, with the scores of `linear` and `additive`.
"""
