"""Keeps baselines, embeddings and the peers' centers on disk, but nothing from dpstream."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from importlib.metadata import version
from pathlib import Path

from joblib import Memory

FOLDER = os.environ.get("BENCH_CACHE", Path(__file__).parents[2] / ".bench-cache")


def remembered(*packages: str) -> Callable[[Callable], Callable]:
    """Keyed by the arguments' contents, the function's own text and the packages' versions."""

    def decorate(function: Callable) -> Callable:
        @wraps(function)
        def recall(*arguments):
            recipe = inspect.getsource(function), [version(package) for package in packages]
            stored = Memory(FOLDER, verbose=0).cache(_call, ignore=["function"])
            return stored(function, recipe, arguments)

        return recall

    return decorate


def _call(function, recipe, arguments):
    return function(*arguments)
