"""A bar on standard error. It is drawn only while a check runs, so results print on clean lines."""

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn


class Bar:
    def __init__(self, shown: bool) -> None:
        self._shown, self._done, self._total = shown, 0, 0

    def expect(self, checks: int) -> None:
        self._total = checks

    @contextmanager
    def showing(self, name: str) -> Iterator[None]:
        done, self._done = self._done, self._done + 1
        if not self._shown:
            yield
            return
        columns = (BarColumn(), MofNCompleteColumn(), name, TimeElapsedColumn())
        console = Console(stderr=True)
        with Progress(
            *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=2
        ) as bar:
            bar.add_task(name, total=self._total, completed=done)
            yield
