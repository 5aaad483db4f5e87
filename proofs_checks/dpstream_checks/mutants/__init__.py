"""Plausible mistakes in the reference, each with the test that must catch it (spec/mutants.md)."""
