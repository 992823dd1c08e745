"""Every error is an RFC 9457 problem document."""

import asyncio
import logging
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from redis.exceptions import NoPermissionError, OutOfMemoryError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakless.app.api.problems import PROBLEM_JSON, ApiError, disk_full, invalid, no_such_plan, storage_full
from peakless.app.settings import Settings
from peakless.schema import FieldError, InvalidRequest
from peakless.site.reading import StaleReading
from peakless.site.state import LaterFormat
from peakless.worker.database import cannot_write_to_disk
from peakless.worker.documents import DocumentGone
from peakless.worker.record import UnknownFormat
from peakless.worker.store import MOST_OPEN_BYTES, Refused

log = logging.getLogger(__name__)

MEANINGS = {
    400: "The body was cut short, or is not what its headers say.",
    401: "The service has API keys, and the request carries none of them.",
    403: "The service has no API keys, and the request may come from a foreign web page.",
    404: "There is no such plan, or it belongs to another key.",
    409: "The plan has no schedule, or none yet.",
    413: "The body, or the document to convert, is too large.",
    415: "The body has an encoding or a type that this route does not read.",
    422: "The request is not valid. `errors` names each field and what would be right.",
    429: "This key has too many unfinished plans, or its share of Redis is full. Retry after `Retry-After`.",
    503: "Redis is away or full, a disk is full, or the service is stopping. Try again after `Retry-After`.",
}


def error_responses(*statuses: int, description: str | None = None) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of these errors, for a route's `responses`."""
    retry = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    return {
        status: {"description": description or MEANINGS[status], "content": content}
        | ({"headers": retry} if status in (429, 503) else {})
        for status in statuses
    }


def problem_response(error: ApiError) -> Response:
    """The HTTP reply for an error."""
    return Response(error.document(), error.status, error.headers, PROBLEM_JSON)


def handle_errors(app: FastAPI) -> None:
    """Makes every exception end in a problem document."""

    async def handle(request: Request, error: Exception) -> Response:
        return problem_response(_as_api_error(error, request))

    expected = (ApiError, InvalidRequest, RequestValidationError, HTTPException, RedisError, UnknownFormat)
    for kind in (*expected, Refused, LaterFormat, DocumentGone, ClientDisconnect, OSError, Exception):
        app.add_exception_handler(kind, handle)
    app.add_middleware(_AnswerAtShutdown)


class _AnswerAtShutdown:
    """uvicorn cancels what outlasts a shutdown and answers 500, after which a caller would not try again."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        replying = False

        async def note_and_send(message: Message) -> None:
            nonlocal replying
            replying = True
            await send(message)

        try:
            await self._app(scope, receive, note_and_send)
        except asyncio.CancelledError:
            if replying or scope["type"] != "http":
                raise
            error = ApiError(503, "interrupted", "The service is shutting down. Try again shortly.")
            await problem_response(error)(scope, receive, send)


def _as_api_error(error: Exception, request: Request) -> ApiError:
    match error:
        case ApiError():
            return error
        case StaleReading():
            return ApiError(409, "stale_reading", error.errors[0].message, errors=error.errors)
        case Refused():
            return _refusal(error, request.app.state.settings)
        case InvalidRequest():
            return invalid(error.errors)
        case RequestValidationError():
            return invalid([_parameter_error(fault) for fault in error.errors()])
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
            headers = {"Allow": _allowed_methods(request)} if error.status_code == 405 else error.headers
            return ApiError(error.status_code, code, f"{error.detail}. See /docs for the routes.", headers)
        case ClientDisconnect():
            return ApiError(400, "incomplete_body", "The connection closed before the body's end.")
        case UnknownFormat() | LaterFormat():
            return ApiError(503, "unknown_format", str(error))
        case DocumentGone():
            return no_such_plan()
        case OutOfMemoryError():
            return storage_full()
        case NoPermissionError():
            log.error("Redis refused a command", extra={"cause": str(error)})
            return ApiError(
                503, "storage_unavailable", "The service lacks a right in Redis. Its log names it."
            )
        case RedisError() if cannot_write_to_disk(error) or _disk_is_full(request):
            log.error("Redis's disk is full or failing", extra={"cause": str(error)})
            return disk_full()
        case RedisError():
            log.warning("Redis did not answer", extra={"cause": str(error)})
            return ApiError(503, "storage_unavailable", "Redis is not available. Try again shortly.")
        case OSError():
            log.error("the system refused a resource", exc_info=error)
            return ApiError(503, "out_of_resources", f"The service cannot do this now: {error.strerror}.")
    return ApiError(500, "internal_error", "The service has a fault. Its log has the details.")


def _refusal(refused: Refused, settings: Settings) -> ApiError:
    match refused.reason:
        case "conflict":
            message = "This Idempotency-Key was used with another body. Send the same bytes, or a new key."
            return ApiError(409, "idempotency_conflict", message)
        case "full":
            return storage_full()
        case "disk_full":
            log.error("the disk of the data directory is full", extra={"data_dir": settings.data_dir})
            return disk_full()
        case "share_full":
            message = (
                "This key fills its share of Redis. Delete finished plans or sites, or send `keep_hours`."
            )
            return ApiError(429, "share_full", message)
        case "too_many_sites":
            return ApiError(
                429, "too_many_sites", f"A key may have {settings.site_limit:,} sites. Delete one."
            )
        case "too_many_readings":
            message = f"A site takes {settings.reading_limit:,} readings in an hour of the service's clock."
            return ApiError(429, "too_many_readings", message, {"Retry-After": str(refused.retry_seconds)})
        case "too_many_plans":
            limit = f"{settings.queue_limit:,}"
        case "too_many_bytes":
            limit = f"{MOST_OPEN_BYTES // 2**30} GB of"
    return ApiError(429, "queue_full", f"A caller may have {limit} unfinished plans. Wait, or stop some.")


def _disk_is_full(request: Request) -> bool:
    """The built-in server ends when it cannot write, and so cannot say why."""
    room = request.app.state.store.disk_room()
    return room is not None and room <= 0


def _allowed_methods(request: Request) -> str:
    """The framework names only the methods of the first route on this path."""
    operations = request.app.openapi()["paths"].get(getattr(request.scope.get("route"), "path", ""), ["get"])
    return ", ".join(sorted(method.upper() for method in operations))


def _parameter_error(fault: dict[str, Any]) -> FieldError:
    name = ".".join(map(str, fault["loc"][1:]))
    return FieldError(path=name, code="invalid_parameter", message=f"{fault['msg']}.")
