"""Reads a request's body under a cap, whether it is announced, chunked or compressed."""

import gzip
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from peakless.app.api.offload import SMALL_BYTES
from peakless.app.api.problems import ApiError
from peakless.schema.limits import MAX_BODY_BYTES


@asynccontextmanager
async def spooled_body(request: Request, most_bytes: int = MAX_BODY_BYTES) -> AsyncIterator[IO[bytes]]:
    """The body, decompressed. Raises `ApiError` if it is too large or damaged.

    A large one goes to a temporary file, so that any number of uploads take little memory.
    """
    encoding = request.headers.get("content-encoding", "").strip().lower()
    if encoding not in ("", "identity", "gzip", "x-gzip"):
        raise ApiError(
            415, "unsupported_encoding", "Send the body as it is, or with `Content-Encoding: gzip`."
        )
    _check_size(int(request.headers.get("content-length", 0)), most_bytes)
    with SpooledTemporaryFile(SMALL_BYTES) as sent, SpooledTemporaryFile(SMALL_BYTES) as inflated:
        async for piece in request.stream():
            _append(sent, piece, most_bytes)
        sent.seek(0)
        if encoding.endswith("gzip"):
            await run_in_threadpool(_inflate, sent, inflated, most_bytes)
        yield inflated if encoding.endswith("gzip") else sent


def _inflate(sent: IO[bytes], inflated: IO[bytes], most_bytes: int) -> None:
    try:
        with gzip.open(sent, "rb") as source:
            while piece := source.read(2**20):
                _append(inflated, piece, most_bytes)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise ApiError(
            400, "invalid_gzip", "The body is not complete gzip, as its header says it is."
        ) from None
    inflated.seek(0)


def _append(file: IO[bytes], piece: bytes, most_bytes: int) -> None:
    _check_size(file.tell() + len(piece), most_bytes)
    file.write(piece)


def _check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        megabytes = most_bytes // 2**20
        message = f"The body may have at most {megabytes} MB after decompression. Split the request."
        raise ApiError(413, "body_too_large", message)
