"""From a target's bytes to values that the checks can rely on."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from dpstream_checks.conformance.terms import Fault, Json, Message, clipped

DEEPEST = 16
RELEASE_ROWS = 1024
LARGEST = 1e100
"""Sums and squares of such numbers stay finite."""


def schema_text() -> str:
    return (files(__package__) / "schema.json").read_text(encoding="utf-8")


def parse(line: bytes, tame: bool = True) -> Message:
    """Without `tame`, the caller checks each part that it uses, which is faster."""
    try:
        value = json.loads(line.decode(), parse_constant=_refuse_number)
        _require_tame([value] if tame else [])
    except RecursionError:
        raise Fault(f"garbage: JSON nested more than {DEEPEST} deep") from None
    except ValueError as error:
        shown = repr(line.decode(errors="replace"))
        raise Fault(f"garbage: {clipped(str(error), 80)}, in {clipped(shown, 120)}") from None
    if not isinstance(value, dict):
        raise Fault(f"garbage: an answer must be a JSON object, got {shown_as_json(value)}")
    return value


def _require_tame(values: list[Json], depth: int = 0) -> None:
    if depth > DEEPEST:
        raise RecursionError
    for value in values:
        if isinstance(value, list | dict):
            _require_tame(value if isinstance(value, list) else [*value.values()], depth + 1)
        elif isinstance(value, int | float) and not abs(value) <= LARGEST:
            _refuse_number(value)


def _refuse_number(_number: object) -> None:
    raise ValueError(f"a number is NaN, infinite or beyond {LARGEST:g}")


def objection(definition: str, value: Json) -> str | None:
    """Why `value` does not meet this definition of the schema, if it does not."""
    error = best_match(_validator(definition).iter_errors(value))
    return None if error is None else clipped(f"at {error.json_path}, {error.message}")


def require(definition: str, value: Json) -> None:
    if (cause := objection(definition, value)) is not None:
        raise Fault(f"malformed {definition}: {cause}")


@cache
def _validator(definition: str) -> Any:
    definitions = json.loads(schema_text())["$defs"]
    return Draft202012Validator({"$ref": f"#/$defs/{definition}", "$defs": definitions})


def require_release(kind: str, dimension: int, release: Json) -> None:
    """The schema knows neither the kind nor the width, and is too slow for an audit's volume."""
    if kind == "counter":
        if type(release) not in (int, float):
            raise Fault(f"malformed release: expected a number, got {shown_as_json(release)}")
        return
    if isinstance(release, list) and len(release) > RELEASE_ROWS:
        raise Fault(f"flooded: a release has {len(release):,} rows, above {RELEASE_ROWS:,}")
    weighted = kind == "semi_coreset"
    if not isinstance(release, list) or not all(_is_row(r, dimension, weighted) for r in release):
        row = f"{dimension} coordinates" + " and a weight of at least 0" * weighted
        raise Fault(f"malformed release: expected rows of {row}, got {shown_as_json(release)}")


def _is_row(row: Json, dimension: int, weighted: bool) -> bool:
    return (
        isinstance(row, list)
        and len(row) == dimension + weighted
        and all(type(number) in (int, float) for number in row)
        and not (weighted and row[-1] < 0)
    )


def shown_as_json(value: Json) -> str:
    return clipped(json.dumps(value, ensure_ascii=False))
