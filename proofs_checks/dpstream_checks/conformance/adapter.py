"""`python -m dpstream_checks.conformance.adapter`: the reference, as a target of all five kinds."""

import json
import sys
from collections.abc import Callable

from dpstream.errors import InputError
from dpstream_checks.conformance import mechanisms
from dpstream_checks.conformance.terms import KINDS, LEVELS, PROTOCOL, Message
from dpstream_checks.conformance.wire_tape import WireTape
from dpstream_checks.tracing.gate import TapeGate

HELLO = {
    "protocol": PROTOCOL,
    "name": "dpstream reference",
    "kinds": dict.fromkeys(KINDS, LEVELS),
    "batch": True,
    "seeded": True,
}
_BAD_REQUEST = (ValueError, LookupError, TypeError, ArithmeticError, RecursionError)


class Adapter:
    def __init__(self) -> None:
        self._run: Callable[[Message], Message] | None = None

    def exchange(self, line: bytes) -> bytes:
        answer: Message = {"id": None}
        try:
            request = json.loads(line)
            answer["id"] = request["id"]
            answer |= self.answer(request)
        except _BAD_REQUEST as error:
            answer["error"] = f"{type(error).__name__}: {error}"
        return json.dumps(answer).encode()

    def answer(self, request: Message) -> Message:
        match request["op"]:
            case "hello":
                return HELLO
            case "start":
                self._run = None
                self._run = mechanisms.start(
                    request["kind"], request["parameters"], request["seed"]
                )
                return {}
            case "step" if self._run is not None:
                return self._run(request)
            case "batch":
                return {"runs": [_whole_run(request, run) for run in request["runs"]]}
            case "trace":
                return _traced_run(request)
        raise InputError("expected hello, start, batch, trace, or a step after a start")


def _whole_run(request: Message, run: Message) -> Message:
    step = mechanisms.start(request["kind"], request["parameters"], run["seed"])
    return {"releases": [step({"item": item})["release"] for item in run["items"]]}


def _traced_run(request: Message) -> Message:
    step = mechanisms.STARTERS[request["kind"]](request["parameters"], request["seed"])
    tape = WireTape(request["seed"], request.get("results"))
    gate = TapeGate(tape)
    return {"releases": [step(item, gate) for item in request["items"]], "calls": tape.written}


def main() -> None:
    adapter = Adapter()
    for line in sys.stdin.buffer:
        print(adapter.exchange(line).decode(), flush=True)


if __name__ == "__main__":
    main()
