"""Puts pydantic's errors into the contract's codes, with messages that say what would be right."""

import json
from collections.abc import Sequence
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from peakless.intake.findings import nearest, printable
from peakless.schema import PlanRequest

Location = Sequence[int | str]
Model = type[BaseModel]

TIME_FORM = "an ISO 8601 time such as 2026-01-13T16:00+01:00"
TIME_FIELDS = ("start", "end", "at", "earliest_start", "deadline", "fixed_start", "preferred_start")

# pydantic's type of error: our code, and what the value must be. Braces are filled from the error's context.
_DEMANDS = {
    "float_type": ("wrong_type", "a number"),
    "int_type": ("wrong_type", "a whole number"),
    "bool_type": ("wrong_type", "true or false"),
    "string_type": ("wrong_type", "a string"),
    "list_type": ("wrong_type", "a list"),
    "dict_type": ("wrong_type", "an object"),
    "model_type": ("wrong_type", "an object"),
    "finite_number": ("not_finite", "a finite number"),
    "greater_than": ("out_of_range", "more than {gt:,.16g}"),
    "greater_than_equal": ("out_of_range", "at least {ge:,.16g}"),
    "less_than_equal": ("out_of_range", "at most {le:,.16g}"),
    "literal_error": ("unknown_choice", "one of {expected}"),
    "string_too_short": ("empty", "at least one character"),
    "string_unicode": ("wrong_type", "valid Unicode"),
    "too_short": ("empty", "a list of at least one item"),
    "string_too_long": ("limit_exceeded", "at most {max_length:,} characters"),
    "too_long": ("limit_exceeded", "a list of at most {max_length:,} items"),
    "too_many_fields": ("limit_exceeded", "an object with only the contract's fields"),
}


def explain(error: ErrorDetails, location: Location, root: Model = PlanRequest) -> tuple[str, str, str]:
    """The path, code and message of an error at this place in a body whose model is `root`."""
    if error["type"] == "extra_forbidden":
        return unknown_field(location, root)
    if error["type"] == "missing":
        return missing_field(location, root)
    code, demand = _DEMANDS.get(error["type"], ("wrong_type", "of the type in the contract"))
    if error["type"] == "string_type" and location[-1] in TIME_FIELDS:
        demand = TIME_FORM
    return wrong_value(location, code, demand.format(**error.get("ctx", {})), error["input"])


def wrong_value(location: Location, code: str, demand: str, given: Any) -> tuple[str, str, str]:
    path = path_of(location)
    return path, code, f"{path.rpartition('.')[2] or 'The request'} must be {demand}, not {_shown(given)}."


def missing_field(location: Location, root: Model = PlanRequest) -> tuple[str, str, str]:
    description = _model_at(location[:-1], root).model_fields[str(location[-1])].description
    return path_of(location), "missing_field", f"{location[-1]} is required. {description}"


def unknown_field(location: Location, root: Model = PlanRequest) -> tuple[str, str, str]:
    name = printable(str(location[-1]))
    known = _model_at(location[:-1], root).model_fields
    message = f"There is no field {name!r} here; the nearest is {nearest(name, known, cutoff=0)!r}."
    homes = [part for part in root.model_fields if name in _model_at([part], root).model_fields]
    if name in root.model_fields:
        message += f" {name!r} belongs at the top of the request."
    elif homes:
        message += f" {name!r} belongs in {homes[0]!r}."
    return path_of(location), "unknown_field", message


def path_of(location: Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in location)
    return "".join(parts).removeprefix(".")


def _model_at(location: Location, root: Model) -> Model:
    model = root
    for part in location:
        if isinstance(part, str):
            model = _model_in(model.model_fields[part].annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _shown(given: Any) -> str:
    if isinstance(given, str):
        return f'the string "{printable(given, 40)}"'
    if isinstance(given, list):
        return f"a list of {len(given):,}"
    if isinstance(given, dict):
        return f"an object with {len(given):,} fields"
    return printable(json.dumps(given), 40)
