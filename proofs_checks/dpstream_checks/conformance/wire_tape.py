"""The reference's side of a `trace` request: a tape that writes its calls as the protocol does."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from dpstream_checks.conformance.terms import Json, Message
from dpstream_checks.tracing.calls import Call, unpacked
from dpstream_checks.tracing.tape import Result, Tape


class WireTape(Tape):
    def __init__(self, seed: int, results: list[Json] | None) -> None:
        super().__init__(seed)
        self.written: list[Message] = []
        self._given = results or []

    def ask(self, call: Call, draw: Callable[[], Result], value: Any = None) -> Result:
        law, number = call.law, len(self.written)
        result: Any
        try:
            result = _read(call, self._given[number])
        except (IndexError, TypeError, ValueError):
            # There is none, or it is another call's. The checker then sees where the runs parted.
            result = draw()
        values = unpacked(call.value).tolist()
        written = {"law": law.name, "site": call.site, "scale": law.scale, "value": values}
        if law.name == "select":
            written |= {"candidates": call.candidates, "size": law.size, "result": result}
        elif law.name == "reaches":
            written |= {"threshold": law.threshold, "threshold_scale": law.threshold_scale}
            written |= {"integer": True, "value": values[0], "result": bool(result)}
        else:
            written |= {"integer": True, "result": result.ravel().tolist()}
        self.written.append(written)
        return cast(Result, result)


def _read(call: Call, result: Json) -> object:
    if call.law.name == "select":
        return None if result is None else tuple(result)
    if call.law.name == "reaches":
        return bool(result)
    kind = np.bool_ if call.law.name == "split" else np.int64
    return np.array(result, dtype=kind).reshape(call.law.shape)
