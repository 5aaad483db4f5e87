"""The secret half: it sees raw rows and exact sums, and returns only a `Close`."""
