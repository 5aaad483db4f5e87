"""The practical profile: the paper's reduction, with each point spent once.

Only `mechanism`, `routing` and its fast twin `batch_routing` touch private data. `rules` fixes
the budget from public parameters, and every other module works on released values alone.
spec/practical.md has the privacy proof.
"""
