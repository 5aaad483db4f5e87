"""Privacy at real sizes, as guessing games.

A coin decides whether a *canary* is in the input, and we guess the coin from the releases. No ε-DP
target lets more than e^ε/(1 + e^ε) of the guesses be right, whatever algorithm it runs. `guessing`
keeps the score and `rules` learns what to guess. The other modules set the scene so that a typical
mistake is plain: `counts` for counters and weights, `points` for centers, `edges` for thresholds,
and `peeling` for a budget that rounds must share.
"""
