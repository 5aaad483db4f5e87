"""The secret room: it sees raw rows, exact sums and the key, and returns only a `Release`.

The paper's algorithms and `noise` belong to it too; docs/architecture.md lists the files.
"""
