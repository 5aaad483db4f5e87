"""Runs on a vector, as one array: from `sample(x, n, rng)`, or from one call for each run."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats
from dpstream.errors import InputError
from dpstream_checks.auditing.features import EXCEPTIONS
from dpstream_checks.auditing.game import FAILURES, generator, run_whole, with_beats
from dpstream_checks.auditing.runner import Observed, Refusal, Target
from dpstream_checks.auditing.transcripts import NUMERIC, Transcript, described, read
from dpstream_checks.auditing.vectors.pairs import Vector, in_words
from dpstream_checks.auditing.watchdog import Beat

LENGTH = "the length of the output"


@frozen
class VectorArm:
    vector: Vector
    singly: bool
    """Whether each run is a call of its own, so that an exception is that run's output."""

    def __str__(self) -> str:
        return f"the vector {in_words(self.vector)}"


@frozen(eq=False)
class Block:
    values: Floats
    """One row per output value, one column per run. Short outputs are padded with NaN."""
    extras: Mapping[str, Floats] = field(factory=dict)
    """What the values do not show of runs that were read one by one."""

    def value(self, index: int) -> Floats:
        if index < len(self.values):
            return np.asarray(self.values[index])
        return np.full(self.values.shape[1], np.nan)

    def extra(self, name: str) -> Floats:
        """In a block that came as one array, no run raised, and each has the array's width."""
        width, runs = self.values.shape
        return self.extras.get(name, np.full(runs, float(width if name == LENGTH else 0)))


def can_sample(mechanism: Any) -> bool:
    return callable(getattr(mechanism, "sample", None))


def observe(target: Target, arm: VectorArm, runs: range) -> Observed:
    if arm.singly:
        transcripts = target.limited(partial(_one_by_one, target, arm, runs), arm, 1)
        errors = [transcript.exception for transcript in transcripts if transcript.error]
        return Observed(_padded(transcripts), len(errors), errors[0] if errors else None)
    output = target.limited(lambda beat: _all_at_once(target, arm, runs), arm, len(runs))
    return Observed(_as_block(output, len(runs)), 0, None)


def _one_by_one(target: Target, arm: VectorArm, runs: range, beat: Beat) -> list[Transcript]:
    def sample_once(x: Floats, rng: np.random.Generator) -> Any:
        return np.ravel(target.mechanism.sample(x, 1, rng))

    call = sample_once if can_sample(target.mechanism) else target.mechanism
    return [
        run_whole(call, np.array(arm.vector), generator(target.seed, run))
        for run in with_beats(runs, beat)
    ]


def _all_at_once(target: Target, arm: VectorArm, runs: range) -> Any:
    rng = generator(target.seed, runs[0])
    try:
        return target.mechanism.sample(np.array(arm.vector), len(runs), rng)
    except FAILURES as error:
        raise Refusal(
            f"sample raised on {arm}, so none of its {len(runs):,} runs has an output: "
            f"{': '.join(described(error))}"
        ) from error


def _as_block(output: Any, runs: int) -> Block:
    """A run must read the same in any batch, or the counts would not be binomial."""
    if np.ma.isMaskedArray(output):
        output = np.ma.filled(output.astype(np.float64), np.nan)
    try:
        rows = np.asarray(output)
    except ValueError:
        rows = np.fromiter(output, dtype=object)
    if runs > 1 and (rows.ndim == 0 or len(rows) != runs):
        raise InputError(
            f"sample must return {runs} rows, one for each run, not shape {rows.shape}"
        )
    if rows.dtype.kind not in NUMERIC or rows.size == 0:
        # From the rows as given: in `rows`, one run's text has made text of the others' numbers.
        each = output if isinstance(output, list | tuple) else rows.tolist()
        return _padded([read(row) for row in (each if rows.ndim and len(rows) == runs else [each])])
    # A copy, since the mechanism may write to the array again.
    return Block(np.array(rows.reshape(runs, -1).T, dtype=np.float64, order="C"))


def _padded(transcripts: Sequence[Transcript]) -> Block:
    outputs = list(map(_with_gaps, transcripts))
    lengths = np.array([len(output) for output in outputs])
    rows = np.full((len(outputs), max(1, lengths.max())), np.nan)
    rows[np.arange(rows.shape[1]) < lengths[:, None]] = np.concatenate(outputs)
    raised = np.array([bool(transcript.error) for transcript in transcripts], dtype=np.float64)
    return Block(rows.T.copy(), {EXCEPTIONS.what: raised, LENGTH: lengths.astype(np.float64)})


def _with_gaps(transcript: Transcript) -> Floats:
    """An entry that is None becomes NaN, so that the later ones keep their places."""
    values, sizes = transcript.values, transcript.sizes
    return values if sizes.all() else np.insert(values, sizes.cumsum()[sizes == 0], np.nan)
