"""The privacy audit. Start at `engine`, which alone decides what is reported.

A search picks a pair of neighbors, or an adaptive adversary, and a few events: `streams` for
streams, and `vectors` for vectors. That is heuristic, and can cost only power. The bound comes
from `final`, on runs that no search has seen, and `power` then runs the positive control. All runs
go through `runner`, within `budget`, on `workers` and under `watchdog`.

On streams, a *candidate* is a pair or an adversary (`pairs`, `candidates`, `adversaries`). Its two
*arms* are played by `game`, read by `transcripts` and measured by `features`. `search` and `shrink`
pick the candidate, and `study` its `events` and `scores`.
"""
