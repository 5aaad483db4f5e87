"""Exact privacy: the real code on tiny instances, under a gate that takes every outcome in turn.

spec/proofs.md says what these proofs show, and what they do not.
"""
