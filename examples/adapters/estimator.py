"""How to wrap a library that has no hook for scripted noise: here, dpstream's own estimator.

dpstream-check conform python examples/adapters/estimator.py
"""

import json
import sys

import numpy as np

from dpstream import InputError, PrivateClustering

HELLO = {"protocol": 1, "name": "PrivateClustering", "kinds": {"clustering": ["lemmas", "audit"]}}


def start(given, seed):
    corner = np.full(given["dimension"], 0.5)
    return PrivateClustering(
        given["k"],
        epsilon=given["epsilon"],
        delta=given["delta"],
        p=given["p"],
        bounds=(-corner, corner),
        random_state=seed,
    )


def step(model, item):
    model.learn_one(item)
    centers = model.cluster_centers_
    # The estimator works in a box, and the protocol in the ball inside it.
    return (centers / np.maximum(1, 2 * np.linalg.norm(centers, axis=1, keepdims=True))).tolist()


for line in sys.stdin:
    request, answer = json.loads(line), {}
    try:
        if request["op"] == "hello":
            answer = HELLO
        elif request["op"] == "start":
            model = start(request["parameters"], request["seed"])
        else:
            answer = {"release": step(model, request["item"])}
    except InputError as error:
        answer = {"error": str(error)}
    print(json.dumps({"id": request["id"], **answer}), flush=True)
