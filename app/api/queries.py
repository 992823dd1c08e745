"""Refuses a query that a route would read only in part. A misspelt filter would otherwise list everything."""

from collections import Counter
from functools import cache
from typing import Any

from fastapi import Request, params
from fastapi.dependencies.utils import get_dependant, get_flat_params
from pydantic import TypeAdapter

from peakless.app.api.problems import invalid
from peakless.schema import FieldError

MOST_ERRORS = 20
SHOWN_CHARACTERS = 100


async def check_query(request: Request) -> None:
    """Raises the 422 for a parameter that the route does not have, or has once and is given twice."""
    if not request.scope["query_string"]:
        return
    route = request.scope["route"]
    takes_many = _parameters(route.path_format, route.endpoint)
    errors = []
    for name, times in Counter(name for name, _ in request.query_params.multi_items()).items():
        if name not in takes_many:
            message = f"There is no such parameter. This route takes {', '.join(takes_many) or 'none'}."
            errors.append(FieldError(path=name[:SHOWN_CHARACTERS], code="unknown_parameter", message=message))
        elif times > 1 and not takes_many[name]:
            message = f"It is given {times} times. Give it once."
            errors.append(FieldError(path=name, code="invalid_parameter", message=message))
    if errors:
        raise invalid(errors[:MOST_ERRORS])


@cache
def _parameters(path: str, endpoint: Any) -> dict[str, bool]:
    """The query parameters of a route and its dependencies, and whether each is a list."""
    fields = get_flat_params(get_dependant(path=path, call=endpoint))
    return {
        field.alias: _is_list(field.field_info.annotation)
        for field in fields
        if isinstance(field.field_info, params.Query)
    }


def _is_list(annotation: Any) -> bool:
    schema = TypeAdapter(annotation).json_schema()
    return any(choice.get("type") == "array" for choice in schema.get("anyOf", [schema]))
