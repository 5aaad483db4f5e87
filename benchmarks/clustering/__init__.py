"""Accuracy, changes, speed and memory of the profiles, beside their peers."""
