"""Parses a request's JSON without ever holding more of it in objects than the limits allow.

A large body is first only stepped over, to find where each job, store and heater lies. These are then parsed
a batch at a time, so a million of them never exist as dictionaries at once, and a hostile list is refused by
its first batch.
"""

import codecs
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any, NamedTuple

import msgspec
import numpy as np
from pydantic import BaseModel

from peakless.intake.findings import Findings, printable
from peakless.schema import PlanRequest, limits

BATCH_BYTES = 2**19
# The request's long lists, each with its most items and what it calls them
_LISTINGS = {
    "jobs": (limits.MAX_JOBS, "jobs"),
    "past_jobs": (limits.MAX_PAST_JOBS, "past jobs"),
    "storage": (limits.MAX_STORES, "stores"),
    "heating": (limits.MAX_HEATERS, "heaters"),
}
_Envelope = msgspec.defstruct("_Envelope", [(name, msgspec.Raw, msgspec.Raw()) for name in _LISTINGS])


class Listing(NamedTuple):
    """One of the long lists, which is counted before any of it is parsed."""

    size: int
    batches: Iterable[list[Any]]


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


def split(body: bytes, findings: Findings) -> tuple[Any, dict[str, Listing]]:
    """The request with its long lists emptied, and those that it has, by name."""
    if len(body) <= BATCH_BYTES:
        head = parse(body, findings)
        if not isinstance(head, dict):
            return head, {}
        names = [name for name in _LISTINGS if isinstance(head.get(name), list)]
        return head | {name: [] for name in names}, {
            name: Listing(len(head[name]), [head[name]]) for name in names
        }

    body, lists = _find_lists(body, findings)
    listed: dict[str, Listing] = {}
    pieces, end, origin = [], 0, _address(body)
    for name, text in sorted(lists.items(), key=lambda named: _address(named[1])):
        start = _address(text) - origin
        pieces.append(memoryview(body)[end:start])
        end = start + len(text)
        findings.limit(
            name, body.count(b"{", start, end), limits.MAX_JOB_OBJECTS, f"JSON objects in `{name}`"
        )
        count = _count(name, text, findings)
        listed[name] = Listing(count, _batches(name, text, findings) if count else [[]])
    head = b"[]".join((*pieces, memoryview(body)[end:])) if pieces else body
    return _parse_head(head, findings), listed


def _address(text: Any) -> int:
    return np.frombuffer(text, np.uint8).ctypes.data


def _count(name: str, text: msgspec.Raw, findings: Findings) -> int:
    try:
        count = len(msgspec.json.decode(text, type=list[_AnyObject]))
    except msgspec.ValidationError as error:
        findings.fatal(name, "wrong_type", f"{name} must be a list of objects. {error}.")
    findings.limit(name, count, *_LISTINGS[name])
    return count


def _find_lists(body: bytes, findings: Findings) -> tuple[bytes, dict[str, msgspec.Raw]]:
    """A body, and the views of its long lists."""
    try:
        found = msgspec.structs.asdict(msgspec.json.decode(body, type=_Envelope))
        return body, {name: text for name, text in found.items() if text and memoryview(text) != b"null"}
    except msgspec.ValidationError:
        findings.fatal("", "wrong_type", "The request must be a JSON object.")
    except (ValueError, RecursionError) as error:
        if b"NaN" not in body and b"Infinity" not in body:
            findings.fatal("", "invalid_json", _syntax_message(error))
    # Python writes these two, though they are not JSON. As an overflowing number they reach the
    # validation, which can name their field.
    return _find_lists(body.replace(b"NaN", b"1e999").replace(b"Infinity", b"1e999"), findings)


def _parse_head(text: bytes, findings: Findings) -> Any:
    outside = "outside the lists of jobs, stores and heaters"
    findings.limit("", len(text), limits.MAX_SITE_BYTES, f"bytes {outside}")
    findings.limit("", text.count(b","), limits.MAX_SITE_VALUES, f"JSON values {outside}")
    texts = text.count(b'"') // 2 + text.count(b"{") + text.count(b"[")
    findings.limit("", texts, limits.MAX_SITE_TEXTS, f"strings, objects and lists {outside}")
    return parse(text, findings)


def _batches(name: str, listed: msgspec.Raw, findings: Findings) -> Iterator[list[Any]]:
    texts = msgspec.json.decode(listed, type=list[msgspec.Raw])
    sizes = np.fromiter(map(len, texts), np.int64, len(texts))
    what = "bytes in a job, a store or a heater"
    findings.limit(f"{name}[{sizes.argmax()}]", sizes.max(), limits.MAX_JOB_BYTES, what)
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // BATCH_BYTES)) + 1
    for first, end in pairwise([0, *cuts.tolist(), len(texts)]):
        yield parse(b"[%b]" % b",".join(texts[first:end]), findings)


def parse(text: bytes, findings: Findings) -> Any:
    try:
        return msgspec.json.decode(text)
    except (ValueError, RecursionError):
        pass
    # The standard parser is slower, but it lets NaN and lone surrogates through to the validation,
    # and it names the line of a syntax error.
    try:
        return json.loads(text.decode(), object_pairs_hook=_without_doubled_keys)
    except (ValueError, RecursionError) as error:
        findings.fatal("", "invalid_json", _syntax_message(error))


def _without_doubled_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A later value would hide the faulty one from the validation, and no export could read the request."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise ValueError(f"an object has the key {printable(name)!r} twice")
    return fields


def _syntax_message(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return "The JSON is nested far deeper than any request."
    if isinstance(error, UnicodeDecodeError):
        return f"The body must be UTF-8, which its byte 0x{error.object[error.start]:02x} is not."
    return f"The body is not valid JSON: {str(error).removeprefix('JSON is malformed: ').partition(';')[0]}."
