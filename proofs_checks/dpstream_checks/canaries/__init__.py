"""The audit of a clusterer, with many canaries in each run. Start at `engine`.

`inspection` finds out how the estimator can be fed. A *probe* (`probes`) lays out a *script*
(`scripts`): known rows, and canaries that each have their own coin. `subject` plays it, `readings`
measures the outputs around each canary, and a *scorer* (`scorers`) guesses the coins. `search`
picks one probe and one scorer. All of that is heuristic, and can cost only power.

The bound rests on `subject`, `counting` and `evidence` alone: docs/audit-clustering.md argues it.
"""
