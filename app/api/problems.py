"""The exception behind every error reply. It needs no web framework, so any process can raise it."""

from collections.abc import Mapping
from http import HTTPStatus

from pydantic import BaseModel, Field

from peakless.schema import FieldError

PROBLEM_JSON = "application/problem+json"
RETRY_AFTER_SECONDS = 2


class ProblemDetails(BaseModel):
    """An error, in the form of RFC 9457."""

    type: str = Field("about:blank", description="Always `about:blank`: `code` tells errors apart.")
    title: str = Field(description="The name of the HTTP status.", examples=["Not Found"])
    status: int = Field(description="The HTTP status.", examples=[404])
    code: str = Field(description="The kind of error. Stable, for programs.", examples=["plan_not_found"])
    detail: str = Field(description="What went wrong and what to do about it, for people.")
    errors: list[FieldError] = Field(default_factory=list, description="With a 422, the fields at fault.")


class ApiError(Exception):
    """An error reply: its HTTP status, its stable code, and a message that says what to do."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        headers: Mapping[str, str] | None = None,
        errors: list[FieldError] | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.code = code
        self.headers = {"Retry-After": str(RETRY_AFTER_SECONDS)} if status in (429, 503) else {}
        self.headers.update(headers or {})
        self.errors = errors or ([FieldError(path="", code=code, message=message)] if status == 422 else [])

    def document(self) -> bytes:
        details = ProblemDetails(
            type="about:blank",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=str(self),
            errors=self.errors,
        )
        return details.model_dump_json().encode()

    @staticmethod
    def from_document(document: bytes) -> "ApiError":
        details = ProblemDetails.model_validate_json(document)
        return ApiError(details.status, details.code, details.detail, errors=details.errors)


def invalid(errors: list[FieldError]) -> ApiError:
    """The 422 for a request with these faults."""
    more = f" ({len(errors) - 1} more in `errors`.)" if len(errors) > 1 else ""
    return ApiError(422, "invalid_request", f"{errors[0]}{more}", errors=errors)


def no_such_plan() -> ApiError:
    """The 404, which is also what another key's plan gives."""
    return ApiError(
        404, "plan_not_found", "There is no such plan. It may have been deleted, or have expired."
    )


def no_such_site() -> ApiError:
    """The 404, which is also what another key's site gives."""
    return ApiError(404, "site_not_found", "There is no such site. Describe it with PUT /v1/sites/{id}.")


def storage_full() -> ApiError:
    """The 503 for a Redis with no room for another plan."""
    return ApiError(503, "storage_full", "Redis is full. Try again later, or delete finished plans.")


def disk_full() -> ApiError:
    """The 503 for a Redis that could not keep another plan on its disk."""
    message = "The disk on which Redis keeps the plans is full, or fails. Its operator must free some of it."
    return ApiError(503, "disk_full", message)
