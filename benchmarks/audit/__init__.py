"""How well the audit does: `python -m benchmarks.audit --help`."""
