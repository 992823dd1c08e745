"""Parses a request's JSON without ever holding more of it in objects than the limits allow.

A large body is first only stepped over, to find where each job lies. The jobs are then parsed a batch at
a time, so a million of them never exist as dictionaries at once, and a hostile list is refused by its
first batch.
"""

import codecs
import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np
from pydantic import BaseModel

from peakless.intake.findings import Findings
from peakless.schema import PlanRequest, limits

BATCH_BYTES = 2**19


class _Envelope(msgspec.Struct):
    jobs: msgspec.Raw = msgspec.Raw()


class _AnyObject(msgspec.Struct, gc=False):
    """Takes the place of a job while they are counted."""


def as_json(request: bytes | str | Mapping[str, Any] | PlanRequest, findings: Findings) -> bytes:
    """Objects go through JSON too, so that the library and the service read a request alike."""
    if not isinstance(request, bytes | bytearray | memoryview | str):
        try:
            request = json.dumps(request, default=_plain, separators=(",", ":"))
        except (TypeError, ValueError, RecursionError) as error:
            findings.fatal("", "invalid_json", f"The request cannot be written as JSON: {error}.")
    findings.limit("", len(request), limits.MAX_BODY_BYTES, "bytes in a request")
    body = request.encode(errors="surrogatepass") if isinstance(request, str) else bytes(request)
    return body.removeprefix(codecs.BOM_UTF8)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return {name: getattr(value, name) for name in value.model_fields_set}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Decimal):
        return float(value)
    raise TypeError(f"it holds a {type(value).__name__}")


def split(body: bytes, findings: Findings) -> tuple[Any, Iterable[list[Any]]]:
    """The request with an empty list in place of its jobs, and the jobs in batches."""
    if len(body) <= BATCH_BYTES:
        head = _parse(body, findings)
        if not (isinstance(head, dict) and isinstance(head.get("jobs"), list)):
            return head, []
        return head | {"jobs": []}, [head["jobs"]]

    body, jobs = _find_jobs(body, findings)
    if not jobs:
        return _parse_head(body, findings), []
    start = np.frombuffer(jobs, np.uint8).ctypes.data - np.frombuffer(body, np.uint8).ctypes.data
    end = start + len(jobs)
    findings.limit("jobs", body.count(b"{", start, end), limits.MAX_JOB_OBJECTS, "JSON objects in `jobs`")
    try:
        count = len(msgspec.json.decode(jobs, type=list[_AnyObject]))
    except msgspec.ValidationError as error:
        findings.fatal("jobs", "wrong_type", f"jobs must be a list of objects. {error}.")
    findings.limit("jobs", count, limits.MAX_JOBS, "jobs")
    head = b"[]".join((memoryview(body)[:start], memoryview(body)[end:]))
    return _parse_head(head, findings), _batches(jobs, findings) if count else [[]]


def _find_jobs(body: bytes, findings: Findings) -> tuple[bytes, msgspec.Raw]:
    """A body, and the view of its `jobs`."""
    try:
        return body, msgspec.json.decode(body, type=_Envelope).jobs
    except msgspec.ValidationError:
        findings.fatal("", "wrong_type", "The request must be a JSON object.")
    except (ValueError, RecursionError) as error:
        if b"NaN" not in body and b"Infinity" not in body:
            findings.fatal("", "invalid_json", _syntax_message(error))
    # Python writes these two, though they are not JSON. As an overflowing number they reach the
    # validation, which can name their field.
    return _find_jobs(body.replace(b"NaN", b"1e999").replace(b"Infinity", b"1e999"), findings)


def _parse_head(text: bytes, findings: Findings) -> Any:
    findings.limit("", len(text), limits.MAX_SITE_BYTES, "bytes outside `jobs`")
    findings.limit("", text.count(b","), limits.MAX_SITE_VALUES, "JSON values outside `jobs`")
    texts = text.count(b'"') // 2 + text.count(b"{") + text.count(b"[")
    findings.limit("", texts, limits.MAX_SITE_TEXTS, "strings, objects and lists outside `jobs`")
    return _parse(text, findings)


def _batches(jobs: msgspec.Raw, findings: Findings) -> Iterator[list[Any]]:
    texts = msgspec.json.decode(jobs, type=list[msgspec.Raw])
    sizes = np.fromiter(map(len, texts), np.int64, len(texts))
    findings.limit(f"jobs[{sizes.argmax()}]", sizes.max(), limits.MAX_JOB_BYTES, "bytes in a job")
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // BATCH_BYTES)) + 1
    for first, end in pairwise([0, *cuts.tolist(), len(texts)]):
        yield _parse(b"[%b]" % b",".join(texts[first:end]), findings)


def _parse(text: bytes, findings: Findings) -> Any:
    try:
        return msgspec.json.decode(text)
    except (ValueError, RecursionError):
        pass
    # The standard parser is slower, but it lets NaN and lone surrogates through to the validation,
    # and it names the line of a syntax error.
    try:
        return json.loads(text.decode())
    except (ValueError, RecursionError) as error:
        findings.fatal("", "invalid_json", _syntax_message(error))


def _syntax_message(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "The JSON is nested far deeper than any request."
    if isinstance(error, UnicodeDecodeError):
        return f"The body must be UTF-8, which its byte 0x{error.object[error.start]:02x} is not."
    return f"The body is not valid JSON: {str(error).removeprefix('JSON is malformed: ').partition(';')[0]}."
