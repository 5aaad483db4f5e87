"""From each version of the state format to the next, on the file's plain data."""

from collections.abc import Callable
from typing import Any


def _from_1(saved: Any) -> Any:
    """Format 1 kept the two halves of a run together, and stored its key, seeded or not."""
    run = saved["run"]
    engine, rules, outlook = run["engine"], None, None
    if engine["$"] == "practical":
        rules, outlook = engine["rules"], engine.pop("outlook")
        engine = {**engine, "$": "practical.epochs", "layout": outlook["layout"]}
    key = {"$": "key", "fixed": None if run["settings"]["seed"] is None else run["key"]}
    secret = {"$": "run.secret", "key": key, "engine": engine, "intake": run["digest"]}
    public = {"$": "run.public", "rules": rules, "outlook": outlook, "releases": run["emissions"]}
    public |= {"published": run["published"], "clusterer": run["clusterer"]}
    halves = {"settings": run["settings"], "secret": secret, "drawn": [], "public": public}
    # It did not record when names came. They stay in view only if points are in view too.
    late = bool(saved["columns"]) and not saved["named_bounds"] and not run["published"]["chunks"]
    return {**saved, "run": {"$": "run", **halves}, "late_names": late}


MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_1}
