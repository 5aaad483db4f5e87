"""The privacy audit. Start at `engine`, which alone decides what is reported.

A *candidate* is a pair of neighboring streams or an adaptive adversary (`pairs`, `candidates`,
`adversaries`). Its two *arms* are played by `game`, on the workers of `runner`. The outputs are
read by `transcripts` and measured by `features`. `search` and `shrink` pick one candidate, and
`events` and `scores` a few events. All of that is heuristic, and can cost only power: the bound
comes from `bounds`, on runs that none of it has seen.
"""
