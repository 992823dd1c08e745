"""Keeps work on large documents from stalling other callers.

A parser holds the interpreter for seconds on a large text, which a thread does not help, and may take
thirty times its size in memory. So it gets a process of its own with a cap, and bytes go both ways.
"""

import asyncio
import gc
import importlib
import json
import os
import resource
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar

from anyio import CapacityLimiter
from anyio.to_thread import run_sync

from peakless.app.api.problems import ApiError, invalid
from peakless.app.api.standby import fresh_process
from peakless.intake import TooLargeHere, most_table_bytes
from peakless.schema import InvalidRequest
from peakless.worker.packing import Chunks, unpack, unpacked_size
from peakless.worker.processes import describe_exit, die_with_parent

Blob = bytes | IO[bytes] | Chunks
Result = TypeVar("Result")

SMALL_BYTES = 2 * 2**20
SMALL_TABLE_BYTES = 8 * 2**20  # a short request can describe large arrays, such as feeders times slots
MEMORY_CAP_BYTES = 3 * 2**30
MOST_FILES = 16
REFUSED = 3  # the process's exit status when its output is a problem document

# Even a small request takes many times its size, so few are read at once.
_threads = CapacityLimiter(4)
_processes = asyncio.Semaphore(2)


async def offload(function: Callable[..., bytes], *blobs: Blob, **options: Any) -> bytes:
    """Calls a module's `function(*blobs, **options)`, with each blob as bytes. Options must fit in JSON."""

    def call_here() -> bytes:
        return if_small(partial(function, *map(_content, blobs), **options))

    if sum(map(_size, blobs)) <= SMALL_BYTES:
        with suppress(TooLargeHere):
            return await run_sync(call_here, limiter=_threads)
    return await in_own_process(function, *blobs, **options)


def if_small(call: Callable[[], Result]) -> Result:
    """Makes the call, which raises `TooLargeHere` rather than build large arrays in this process."""
    earlier = most_table_bytes.set(SMALL_TABLE_BYTES)
    try:
        return call()
    finally:
        most_table_bytes.reset(earlier)


async def in_own_process(function: Callable[..., bytes], *blobs: Blob, **options: Any) -> bytes:
    """As `offload`, for input that may be much larger than it looks."""
    if sum(map(_size, blobs)) > MEMORY_CAP_BYTES:
        raise _too_much_memory()
    async with _processes:
        with ExitStack() as files:
            descriptors = [await run_sync(_descriptor, blob, files) for blob in blobs]
            call, output = files.enter_context(TemporaryFile()), files.enter_context(TemporaryFile())
            call.write(json.dumps([function.__module__, function.__name__, options]).encode())
            call.flush()
            async with fresh_process(function.__module__) as helper:
                # If the process has just died, its status says so.
                with suppress(ConnectionError):
                    socket.send_fds(helper.channel, [b"!"], [call.fileno(), output.fileno(), *descriptors])
                status = await helper.process.wait()
            return _result(status, await run_sync(_content, output))


def _size(blob: Blob) -> int:
    if isinstance(blob, list):
        return unpacked_size(blob)
    return len(blob) if isinstance(blob, bytes) else blob.seek(0, os.SEEK_END)


def _content(blob: Blob) -> bytes:
    if isinstance(blob, bytes):
        return blob
    if isinstance(blob, list):
        return b"".join(unpack(blob))
    blob.seek(0)
    return blob.read()


def _descriptor(blob: Blob, files: ExitStack) -> int:
    if isinstance(blob, bytes | list):
        file = files.enter_context(TemporaryFile())  # noqa: SIM115
        file.writelines([blob] if isinstance(blob, bytes) else unpack(blob))
        blob = file
    descriptor = blob.fileno()
    blob.flush()
    return descriptor


def _result(status: int, output: bytes) -> bytes:
    if status == 0:
        return output
    if status == REFUSED:
        raise ApiError.from_document(output)
    # Compiled parsers abort where Python would raise MemoryError.
    if status == -signal.SIGABRT:
        raise _too_much_memory()
    if status < 0:
        raise ApiError(503, "interrupted", f"The process at work on this {describe_exit(status)}. Try again.")
    raise RuntimeError(f"The offloaded call {describe_exit(status)}.")


def _too_much_memory() -> ApiError:
    message = f"This would take more than {MEMORY_CAP_BYTES // 2**30} GB of memory. Split it."
    return ApiError(413, "too_much_memory", message)


def _answer_call(call: IO[bytes], *blobs: IO[bytes]) -> tuple[int, bytes]:
    module, name, options = json.loads(_content(call))
    function = getattr(importlib.import_module(module), name)
    try:
        return 0, function(*map(_content, blobs), **options)
    except InvalidRequest as error:
        return REFUSED, invalid(error.errors).document()
    except ApiError as error:
        return REFUSED, error.document()
    except MemoryError:
        return REFUSED, _too_much_memory().document()


if __name__ == "__main__":
    die_with_parent(int(sys.argv[1]))
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    # The collector would walk millions of live objects again and again, in a process that is about to end.
    gc.disable()
    for likely_module in sys.argv[2:]:
        importlib.import_module(likely_module)
    received = socket.recv_fds(socket.socket(fileno=os.dup(sys.stdin.fileno())), 1, MOST_FILES)[1]
    if not received:
        os._exit(1)
    call_file, output_file, *blob_files = (os.fdopen(descriptor, "r+b") for descriptor in received)
    exit_status, reply = _answer_call(call_file, *blob_files)
    output_file.write(reply)
    output_file.flush()
    # A tidy exit would free millions of objects one by one.
    os._exit(exit_status)
