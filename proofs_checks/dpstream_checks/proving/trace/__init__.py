"""Replay: a real run's coins and public answers, given again to its neighbors.

This checks at full size the premise of each written privacy proof: along one transcript, neighbors
make the same requests, whose private values differ by no more than each law declares.
"""
