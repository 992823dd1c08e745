"""What the OpenAPI document needs beyond what FastAPI sees. To regenerate the committed copy:

python -m peakless.app.api.openapi > openapi/openapi.json
"""

import json
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from peakless.app.api.errors import error_responses
from peakless.app.api.problems import ProblemDetails
from peakless.app.settings import Settings
from peakless.site.schema import Reading

DESCRIPTION = """Plans when electrical loads should run, and proves how good the plan is.

Post a request to `/v1/plans`, wait for the plan to end, and read its schedule. Or put a site under
`/v1/sites`, post its readings, and get setpoints. If the service has API keys, send one as
`Authorization: Bearer KEY`. Errors are RFC 9457 problem documents with a stable `code`."""

REFERENCE = "#/components/schemas/{model}"
# No route's signature leads FastAPI to these.
UNSEEN_MODELS: tuple[type[BaseModel], ...] = (ProblemDetails, Reading)

TAGS = {
    "plans": "Create plans, follow them and end them.",
    "results": "Read what a plan says.",
    "sites": "Describe a site once, post its readings, and get its setpoints.",
    "service": "Probes and metrics. They need no key.",
}

EXAMPLE_REQUEST = {
    "horizon": {"start": "2026-03-09T18:00:00+01:00", "end": "2026-03-10T06:00:00+01:00"},
    "site": {"capacity_kw": 50},
    "jobs": [
        {"id": "truck", "energy_kwh": 90, "max_power_kw": 22, "deadline": "2026-03-10T05:00:00+01:00"},
        {"id": "wash-bay", "power_kw": 15, "duration_minutes": 120},
    ],
}

# The route reads its body itself, since a model for each of a million jobs would take gigabytes.
PLAN_REQUEST_BODY: dict[str, Any] = {
    "required": True,
    "description": "At most 256 MB. It may be sent with `Content-Encoding: gzip`.",
    "content": {
        "application/json": {
            "schema": {"$ref": "#/components/schemas/PlanRequest"},
            "example": EXAMPLE_REQUEST,
        }
    },
}

PLAN_CREATED: dict[str, Any] = {
    "description": "The plan is stored. With `wait` it may have ended already.",
    "headers": {
        "Location": {
            "description": "The plan's path, or its URL if the service has a public one.",
            "schema": {"type": "string"},
        }
    },
    "links": {
        operation: {"operationId": operation, "parameters": {"plan_id": "$response.body#/id"}}
        for operation in (
            "get_plan",
            "get_schedule",
            "get_profile",
            "get_certificate",
            "get_flexibility",
            "stop_plan",
            "delete_plan",
        )
    },
}


def json_body(model: type[BaseModel], most_bytes: int) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its body itself."""
    body = {
        "required": True,
        "description": f"At most {most_bytes // 2**20} MB. It may be sent with `Content-Encoding: gzip`.",
        "content": {"application/json": {"schema": {"$ref": REFERENCE.format(model=model.__name__)}}},
    }
    return {"requestBody": body}


def complete_spec(app: FastAPI) -> None:
    """Makes the application's OpenAPI document include errors, keys and tags."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            app.openapi_schema = _completed(generate())
        return app.openapi_schema

    app.openapi = openapi  # type: ignore[method-assign]


def _completed(spec: dict[str, Any]) -> dict[str, Any]:
    schemas = spec["components"]["schemas"]
    for model in UNSEEN_MODELS:
        schema = model.model_json_schema(ref_template=REFERENCE)
        schemas = schema.pop("$defs") | {model.__name__: schema} | schemas
    for name in ("HTTPValidationError", "ValidationError"):
        schemas.pop(name, None)
    spec["components"]["schemas"] = dict(sorted(schemas.items()))
    spec["components"]["securitySchemes"] = {
        "apiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "One of `PEAKLESS_API_KEYS`, if it is set.",
        }
    }
    spec["tags"] = [{"name": name, "description": description} for name, description in TAGS.items()]
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            _complete_operation(operation, guarded=path.startswith("/v1"))
    return spec


def _complete_operation(operation: dict[str, Any], guarded: bool) -> None:
    responses = operation["responses"]
    # Any route refuses a query parameter that it does not have. FastAPI's own 422 has another format.
    responses["422"] = error_responses(422)[422]
    if guarded:
        responses |= {str(status): response for status, response in error_responses(401, 403, 503).items()}
        operation["security"] = [{"apiKey": []}, {}]
    operation["responses"] = dict(sorted(responses.items()))
    for parameter in operation.get("parameters", []):
        # An optional parameter is left out, and never null.
        schema = parameter["schema"]
        choices = [choice for choice in schema.get("anyOf", []) if choice != {"type": "null"}]
        if len(choices) == 1:
            del schema["anyOf"]
            schema |= choices[0]


if __name__ == "__main__":
    from peakless.app.api.server import create_app

    print(json.dumps(create_app(Settings()).openapi(), indent=2))
