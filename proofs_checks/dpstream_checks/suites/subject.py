"""A user's Python code as a target of the protocol, with no process and no JSON in between."""

import traceback
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from dpstream_checks.conformance import wire
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import Fault, Json, Message, Refusal, Unsupported

Step: TypeAlias = Callable[[Any], Any]


class Subject(Target):
    _step: Step

    def __init__(
        self,
        kind: str,
        start: Callable[[Message, np.random.Generator], Step],
        claim: Callable[[Message], Mapping[str, float]],
    ) -> None:
        self._start, self._claim = start, claim
        self.hello = {"protocol": 1, "name": kind, "kinds": {kind: ["lemmas", "audit"]}}
        self.raised: Exception | None = None
        """The first exception of the user's code, for its traceback."""

    def ask(self, request: Message) -> Message:
        try:
            if request["op"] == "step":
                return {"release": plain(self._step(plain(request["item"])))}
            given = request["parameters"]
            self._step = self._start(dict(given), np.random.default_rng(request["seed"]))
            if not callable(self._step):
                raise Fault(f"start must return a function of an item, got {self._step!r}")
            claim = {name: plain(value) for name, value in self._claim(dict(given)).items()}
            return {"claim": claim} if claim else {}
        except Fault:
            raise
        except NotImplementedError as declined:
            raise Unsupported(f"declined: {declined}") from None
        except Exception as error:
            self.raised = self.raised or error
            raise Refusal(
                f"it raised {traceback.format_exception_only(error)[0].strip()}"
            ) from None


def plain(value: Any) -> Json:
    """A copy in lists and Python numbers, so that neither side can change what the other holds."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if value is None or (isinstance(value, int | float) and abs(value) <= wire.LARGEST):
        return value
    raise Fault(f"malformed release: expected finite numbers, in lists or arrays, got {value!r}")
