"""pytest in a forked process, quickest test first, or imports would take most of the time."""

import json
import math
import os
import resource
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest

_LIBRARIES = (
    *("hypothesis.stateful", "matplotlib.figure", "pandas", "pyarrow", "scipy.stats"),
    *("sklearn.model_selection", "sklearn.pipeline", "typer"),
)
_OPTIONS = ["-x", "-q", "-p", "no:cacheprovider", "-p", "dpstream_checks.mutants.trial"]
_MOST_BYTES = 8 * 2**30


class Tests:
    def __init__(self, nodes: str, slowest: float) -> None:
        """Runs them once with no mutant, to time them."""
        for library in _LIBRARIES:
            import_module(library)
        self._nodes, self._slowest, self._seconds = nodes.split(), slowest, dict[str, float]()
        with tempfile.TemporaryDirectory() as folder:
            if not self.passes(times := Path(folder, "times")):
                raise SystemExit(f"these fail with no mutant: {nodes}")
            self._seconds = json.loads(times.read_text())

    def passes(self, times: Path | None = None) -> bool:
        if child := os.fork():
            return os.waitpid(child, 0)[1] == 0
        status = 1
        try:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if times is None:
                self._limit()
            status = pytest.main([*_OPTIONS, *self._nodes], plugins=[self])
            if times is not None:
                times.write_text(json.dumps(self._seconds))
        finally:
            os._exit(status)

    def _limit(self) -> None:
        """An endless loop is cut off by its CPU time, which a busy machine does not stretch."""
        usual = sum(seconds for seconds in self._seconds.values() if seconds <= self._slowest)
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(10 + 2 * usual),) * 2)
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES,) * 2)
        # A mutant's bytecode must not outlive it.
        sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        timed = sorted(((self._seconds.get(i.nodeid, 0), n, i) for n, i in enumerate(items)))
        items[:] = [item for seconds, _, item in timed if seconds <= self._slowest]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Any:
        before = sum(os.times()[:4])
        result = yield
        self._seconds[item.nodeid] = sum(os.times()[:4]) - before
        return result
