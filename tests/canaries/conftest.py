import itertools
from types import SimpleNamespace

import pytest

from dpstream_checks.auditing import budget


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    """Each look at the clock takes a millisecond, so a seed fixes an audit on any machine."""
    ticks = itertools.count()
    clock = SimpleNamespace(process_time=lambda: next(ticks) / 1000, monotonic=lambda: 0)
    monkeypatch.setattr(budget, "time", clock)
