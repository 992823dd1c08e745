"""`POST /v1/sheets`."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from typing import Any, get_args

import msgspec
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field
from starlette.datastructures import FormData, Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from peakless.app.api.body import spooled_body
from peakless.app.api.errors import error_responses
from peakless.app.api.offload import SMALL_BYTES, in_own_process, offload
from peakless.app.api.problems import ApiError
from peakless.app.sheets.faults import refuse
from peakless.app.sheets.files.workbook import ZIP_SIGNATURE
from peakless.app.sheets.layout import Role
from peakless.app.sheets.options import FILES, LISTS, SheetOptions, Upload, options_from
from peakless.app.sheets.preview import FilePreview, preview
from peakless.app.sheets.reader import read_sheets
from peakless.app.sheets.summary import FileReading
from peakless.schema import PlanRequest, PlanWarning

router = APIRouter(tags=["plans"])


class SheetReading(BaseModel):
    """What the sheets say."""

    request: PlanRequest = Field(description="Valid, and ready for `POST /v1/plans`.")
    warnings: list[PlanWarning] = Field(
        description="What was assumed, and which rows were left out. The request has them as `notes`."
    )
    files: list[FileReading] = Field(description="What was read from each sheet, and how.")


_PREVIEWED = {"file": "A sheet of any role, or a JSON request."}
_ROLE = {
    "type": "string",
    "enum": list(get_args(Role)),
    "description": "Default: what the file's words tell.",
}


def _form(title: str, uploads: dict[str, str], **more: Any) -> dict[str, Any]:
    """The body of a route, of whose files the first is required."""
    files = {
        name: {"type": "string", "format": "binary", "description": text} for name, text in uploads.items()
    }
    options = {}
    for name, schema in SheetOptions.model_json_schema()["properties"].items():
        # A form has no null: a field is simply left out.
        plain = schema.get("anyOf", [schema])[0] | {"description": schema["description"]}
        options[name] = {key: value for key, value in plain.items() if key not in ("title", "default")}
    options["layout"] = {"type": "string", "description": options["layout"]["description"]}
    form = {
        "title": title,
        "type": "object",
        "required": list(files)[:1],
        "properties": files | more | options,
        "additionalProperties": False,
    }
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": form}}}}


@router.post(
    "/v1/sheets",
    summary="Turn sheets into a request",
    response_model=SheetReading,
    responses=error_responses(400, 413, 415, 422),
    openapi_extra=_form("SheetUpload", FILES),
)
async def convert_sheets(request: Request) -> Response:
    """Reads sheets of jobs, base load, solar and prices as people save them. Stores nothing.

    Where an option settles an error, the error's `question` has the choices as form fields. Its `message`
    names them by their command-line flags: `--date-order` is the field `date_order`.
    """
    return await _answer(request, _convert)


@router.post(
    "/v1/sheets/preview",
    summary="See what is read from one file",
    response_model=FilePreview,
    responses=error_responses(400, 413, 415, 422),
    openapi_extra=_form("PreviewUpload", _PREVIEWED, role=_ROLE),
)
async def preview_sheet(request: Request) -> Response:
    """Tells a file's role, layout, curve and total, with no jobs and no horizon. Stores nothing.

    A file that cannot be read in full still gets a 200, with its `errors` beside what was settled.
    """
    return await _answer(request, _preview)


async def _answer(request: Request, read: Callable[..., bytes]) -> Response:
    content_type = request.headers.get("content-type", "")
    if not content_type.lower().startswith("multipart/form-data"):
        raise ApiError(
            415, "unsupported_media_type", "Send multipart/form-data, as `curl -F jobs=@jobs.csv` does."
        )
    async with spooled_body(request) as body:
        # A small workbook can be much work.
        run = in_own_process if ZIP_SIGNATURE in body.read(SMALL_BYTES) else offload
        reply = await run(read, body, content_type=content_type)
    return Response(reply, media_type="application/json")


def _convert(body: bytes, content_type: str) -> bytes:
    """Runs in a thread or a process of its own, so that even the form is never held by the API's loop."""
    uploads, fields = asyncio.run(_read_form(body, content_type, FILES))
    reading = read_sheets(options=options_from(fields), **uploads)
    reply = {"request": reading.request, "warnings": reading.warnings, "files": reading.files}
    return msgspec.json.encode(reply, enc_hook=BaseModel.model_dump)


def _preview(body: bytes, content_type: str) -> bytes:
    uploads, fields = asyncio.run(_read_form(body, content_type, _PREVIEWED))
    role = fields.pop("role", None)
    if role not in (None, *get_args(Role)):
        refuse("role", "bad_option", f"It must be one of {', '.join(FILES)}.")
    return preview(uploads["file"], role, options_from(fields)).model_dump_json().encode()


async def _read_form(
    body: bytes, content_type: str, files: dict[str, str]
) -> tuple[dict[str, Upload], dict[str, Any]]:
    async def chunks() -> AsyncGenerator[bytes, None]:
        for start in range(0, len(body), 2**20):
            yield body[start : start + 2**20]

    headers = Headers({"content-type": content_type})
    try:
        form = await MultiPartParser(headers, chunks(), max_files=len(FILES), max_fields=450).parse()
    except (MultiPartException, ValueError) as fault:
        raise ApiError(400, "bad_form", f"The form cannot be read: {fault}") from None
    try:
        names = sorted(form.keys() - files.keys())
        fields = {name: form.getlist(name) if name in LISTS else form[name] for name in names}
        return await _uploads(form, list(files)), {
            name: value for name, value in fields.items() if value not in ("", [""])
        }
    finally:
        await form.close()


async def _uploads(form: FormData, fields: list[str]) -> dict[str, Upload]:
    uploads = {}
    for field in fields:
        if len(form.getlist(field)) > 1:
            refuse(field, "bad_option", "Send one file for this field.")
        part = form.get(field, "")
        content = await part.read() if isinstance(part, UploadFile) else part.encode()
        name = part.filename if isinstance(part, UploadFile) else None
        if content or name:  # a browser sends an empty part for a file that was not chosen
            uploads[field] = Upload((name or field)[:200], content)
    if fields[0] not in uploads:
        refuse(fields[0], "missing", f"Send a sheet as the file `{fields[0]}`.")
    return uploads
