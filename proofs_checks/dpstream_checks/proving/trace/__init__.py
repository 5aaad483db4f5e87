"""The trace of `dpstream_checks.tracing`, on our own profiles with their real gate.

Our gate says more than a tape does, so `premises` also holds each pair to the written proofs.
"""
