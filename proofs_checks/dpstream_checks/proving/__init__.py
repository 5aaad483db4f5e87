"""`dpstream-check prove`. `algebra.results()` runs the z3 proofs."""
