"""From each version of the state format to the next, on the file's plain data."""

from collections.abc import Callable
from typing import Any

from dpstream.practical.boundary.shape import Shape
from dpstream.state import carrying
from dpstream.state.classes import CLASSES
from dpstream.state.codec import Codec

_CODEC = Codec(CLASSES)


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
    """Format 2 had no pools, estimates, tolerance or cap on a person's rows.

    Most new fields have defaults that mean what their absence did.
    """
    run = saved["run"]
    engine, public = run["secret"]["engine"], run["public"]
    if (outlook := public["outlook"]) is None:
        return saved
    rules = _CODEC.plain(_carried(carrying.rules, public["rules"]))
    half_widths = rules["tree"]["half_widths"]
    engine["layout"], outlook["layout"] = (
        _CODEC.plain(_carried(carrying.layout, {**layout, "half_widths": half_widths}))
        for layout in (engine["layout"], outlook["layout"])
    )
    del outlook["published"]["recent"], outlook["published"]["age"]
    engine["rules"] = public["rules"] = rules
    regions = _CODEC.built(outlook["layout"]).regions
    outlook["shape"] = _CODEC.plain(Shape.of(regions.half_widths[0], norm=2))
    public["published"]["summary"] = outlook["clumps"]
    for close in run["drawn"]:
        close["regions"] = [0] * close["leaves"]["shape"][0]
    return saved


def _from_3(saved: Any) -> Any:
    """Format 3 had no bound on changes, and counted them for each center."""
    public = saved["run"]["public"]
    if (outlook := public["outlook"]) is None:
        return saved
    outlook["published"] = _CODEC.plain(_carried(carrying.centers, outlook["published"]))
    rules, published = _CODEC.built(public["rules"]), public["published"]
    outlook["full_cell"] = rules.full_cell(_CODEC.built(outlook["shape"]))
    if public["clusterer"] is None and rules.tolerance is None:
        changes = max(outlook["published"]["changes"], published["changes"])
        outlook["published"]["changes"] = published["inherited"] = changes
        published["level"] = rules.base_level
    return saved


def _carried(carry: Callable[..., object], old: dict[str, Any]) -> object:
    return carry(**{name: _CODEC.built(item) for name, item in old.items() if name != "$"})


MIGRATIONS: dict[int, Callable[[Any], Any]] = {1: _from_1, 2: _from_2, 3: _from_3}
