"""Routines for the dense-ball problem (Definition 7): the paper's, and a tree."""
