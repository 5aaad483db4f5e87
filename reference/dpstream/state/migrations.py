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


def _from_2(saved: Any) -> Any:
    """Format 2 had no cap on a person's rows."""
    run = saved["run"]
    run["settings"]["parameters"]["max_rows_per_person"] = None
    run["secret"]["people"] = None
    engine = run["secret"]["engine"]
    for holder in (engine["rules"], run["public"]["rules"]) if "rules" in engine else (engine,):
        holder["rows_per_person"] = None
    return saved


MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_1, 2: _from_2}
