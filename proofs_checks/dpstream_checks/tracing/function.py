"""A Python mechanism as a subject."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream_checks.auditing.transcripts import as_rows
from dpstream_checks.auditing.watchdog import within
from dpstream_checks.tracing.calls import Run
from dpstream_checks.tracing.tape import Stop, Tape

_PLAIN = frozenset({int, float, bool, type(None), np.int64, np.float64, np.bool_})


@frozen
class Function:
    mechanism: Any
    bits: bool
    timeout: float

    def run(self, stream: Floats, seed: int, recorded: Run | None = None) -> Run:
        return within(self.timeout, lambda _beat: self._run(stream, seed, recorded))

    def _run(self, stream: Floats, seed: int, recorded: Run | None) -> Run:
        tape, releases, failure = Tape(seed, recorded), [], None
        try:
            # Each release is copied as it comes, since the mechanism may go on writing to it.
            for release in self._releases(items_of(stream, self.bits), tape):
                releases.append(release if type(release) in _PLAIN else as_rows(release).tolist())
        except Stop:
            pass
        except (Exception, SystemExit) as error:
            failure = re.sub(r"0x[0-9a-fA-F]{6,}", "0x…", f"{type(error).__name__}: {error}")
        return tape.finished(releases, failure)

    def _releases(self, items: list[Any], tape: Tape) -> Iterable[Any]:
        if callable(getattr(self.mechanism, "start", None)):
            return map(self.mechanism.start(tape), items)
        output = self.mechanism(items, tape)
        if isinstance(output, np.ndarray) and output.ndim > 0:
            return output
        return output if isinstance(output, list | tuple | Iterator) else [output]


def items_of(stream: Floats, bits: bool) -> list[Any]:
    """Bits, or a fresh array for each point and None for ⊥."""
    absent = np.isnan(stream[:, 0])
    if bits:
        return list((~absent).view(np.uint8).tobytes())
    items: list[Any] = list(stream.copy())
    for step in np.flatnonzero(absent).tolist():
        items[step] = None
    return items
