"""The practical profile as a target that offers only `trace`."""

import json
import sys

import numpy as np

from dpstream.geometry import into_ball
from dpstream.parameters import Parameters
from dpstream.profiles import practical
from dpstream_checks.conformance.wire_tape import WireTape
from dpstream_checks.tracing.gate import TapeGate


def answer(request):
    if request["op"] == "hello":
        return {"protocol": 2, "name": "practical", "kinds": {"clustering": ["trace"]}}
    given = {name: request["parameters"][name] for name in ("k", "dimension", "epsilon", "p")}
    width, tape = given["dimension"], WireTape(request["seed"], request.get("results"))
    state = practical.start(Parameters.checked(**given), np.full(width, 0.5))
    rows = np.array([item or [np.nan] * width for item in request["items"]])
    rows = np.where(np.isnan(rows), np.nan, into_ball(np.nan_to_num(rows)))
    releases = [state.centers.tolist()] * len(rows)
    for emission in state.advance(rows, TapeGate(tape))[1]:
        releases[emission.step - 1 :] = [emission.centers.tolist()] * (
            len(rows) - emission.step + 1
        )
    return {"releases": releases, "calls": tape.written}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"], **answer(request)}), flush=True)
