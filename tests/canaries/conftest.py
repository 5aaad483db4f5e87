import itertools

import pytest

from dpstream_checks.canaries import lab


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    """Each look at the clock takes a millisecond, so a seed fixes an audit on any machine."""
    ticks = itertools.count()
    monkeypatch.setattr(lab, "clock", lambda: next(ticks) / 1000)
    monkeypatch.setattr(lab, "_WAITING", 0)
