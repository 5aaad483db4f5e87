"""What a rerun must prove before it may go on from a state file."""

from collections.abc import Iterator, Sequence
from itertools import chain

from dpstream.boundary.settings import Settings
from dpstream.errors import StateError
from dpstream.ids import spellings
from dpstream.reading.batches import Batch
from dpstream.reading.columns import name_key
from dpstream.run import Rerun, Run
from dpstream.state import Saved, StateFile


def resumed(file: StateFile, settings: Settings, columns: Sequence[str] | None) -> Saved:
    saved = file.read()
    changed = saved.run.settings.differences(settings)
    if saved.named_bounds and _keys(saved.columns) != _keys(columns):
        changed.append("columns")
    if changed:
        raise StateError(
            f"the state file was saved with different parameters: {', '.join(changed)} changed. "
            "Rerun with the same ones; a new state file would spend the budget again"
        )
    return saved


def unseen_rows(run: Run, batches: Iterator[Batch], after_step: int | None) -> Iterator[Batch]:
    if after_step is None:
        return _after_prefix(run, batches)
    if after_step != run.steps:
        raise StateError(
            f"--after-step is {after_step}, but the state file has seen {run.steps} rows. "
            f"Give the rows after step {run.steps}: a row that is sent twice is charged twice"
        )
    return batches


def _after_prefix(run: Run, batches: Iterator[Batch]) -> Iterator[Batch]:
    """Read the rows that the run has seen, check that they are the same, and return the rest."""
    seen = Rerun.of(run)
    rest: list[Batch] = []
    while (missing := run.steps - seen.steps) > 0:
        if (batch := next(batches, None)) is None:
            raise StateError(
                f"the input has changed: it has {seen.steps} rows, but the state file has seen "
                f"{run.steps}. Give the whole input again, or use --after-step"
            )
        known = batch[:missing]
        seen = seen.plus(known.values, spellings(known.ids))
        rest = [batch[missing:]]
    if not seen.matches:
        raise StateError(
            f"the input has changed: its first {run.steps} rows differ from the prefix that the "
            "state file has seen. Give the same rows again, or use --after-step"
        )
    return chain(rest, batches)


def _keys(columns: Sequence[str | int] | None) -> list[str]:
    return [name_key(str(column)) for column in columns or ()]
