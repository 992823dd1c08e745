"""Keeps one process for `offload.py` started ahead of need: its imports take as long as reading 10 MB."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from peakless.worker.processes import python_command


class HelperProcess(NamedTuple):
    """A process that answers one offloaded call."""

    process: asyncio.subprocess.Process
    channel: socket.socket  # the process waits here for the files of its one call

    async def end(self) -> None:
        self.channel.close()
        with suppress(ProcessLookupError):
            self.process.kill()
        await self.process.wait()


_waiting: list[HelperProcess] = []
_wanted = asyncio.Event()
_last_module: list[str] = []  # the next call is most likely into it too, so it is imported ahead


async def _start() -> HelperProcess:
    ours, theirs = socket.socketpair()
    with theirs:
        process = await asyncio.create_subprocess_exec(
            *python_command("peakless.app.api.offload", *_last_module), stdin=theirs.fileno()
        )
    return HelperProcess(process, ours)


@asynccontextmanager
async def fresh_process(module: str) -> AsyncIterator[HelperProcess]:
    """The process that stands by, or else a new one, for a call into this module. It is ended afterwards."""
    _last_module[:] = [module]
    helper = _waiting.pop() if _waiting else await _start()
    if helper.process.returncode is not None:
        await helper.end()
        helper = await _start()
    try:
        yield helper
    finally:
        _wanted.set()
        await helper.end()


async def keep_one_ready() -> None:
    """Runs until it is cancelled."""
    try:
        while True:
            _wanted.clear()
            # Failing to start one ahead only costs the next large request some time.
            with suppress(OSError):
                if not _waiting:
                    _waiting.append(await _start())
            await _wanted.wait()
    finally:
        while _waiting:
            await _waiting.pop().end()
