"""Consistent clustering without privacy (Theorems 6 and 15): see spec/consistent-clustering.md.

An insertion is snapped to a grid (`grid`) and added to a small summary (`summary`, `compression`).
The summary's rounded weights change rarely, and only those events reach the centers (`epochs`,
which uses `local_search` and `robust`).
"""

from dpstream.consistent.clustering import ConsistentClustering
from dpstream.consistent.grid import snap

__all__ = ["ConsistentClustering", "snap"]
