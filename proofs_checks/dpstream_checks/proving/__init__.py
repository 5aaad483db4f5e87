"""`dpstream-check prove`: z3 proves the `algebra`, `exact` enumerates, and `trace` runs at size."""
