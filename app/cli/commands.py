"""`peakless serve` and `peakless worker`: check what can be checked, then supervise the processes."""

import errno
import socket
import threading
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from peakless.app.cli.announce import announce_start
from peakless.app.cli.storage import check_outside_redis, full_disk, open_directory, start_built_in_server
from peakless.app.cli.supervisor import Child, stop, supervise
from peakless.app.settings import BadSetting, Settings, is_loopback
from peakless.worker.logs import configure_logging
from peakless.worker.processes import Signals, python_command


def serve(settings: Settings) -> int:
    """Runs the API, the workers and, without a Redis URL, the built-in server."""
    if not (is_loopback(settings.host) or settings.api_keys or settings.allow_no_keys):
        raise BadSetting(
            f"Anyone who reaches {settings.host} could use the service. "
            "Set PEAKLESS_API_KEYS, or pass --allow-no-keys."
        )
    configure_logging()
    signals = Signals()
    with ExitStack() as cleanup:
        # Held here, the port queues callers while the API restarts.
        listener = cleanup.enter_context(_listen(settings.host, settings.port))
        settings = replace(settings, port=listener.getsockname()[1])
        storage = []
        if settings.redis_url:
            check_outside_redis(settings.redis_url)
        else:
            server = open_directory(Path(settings.data_dir))
            cleanup.callback(server.close)
            settings = replace(
                settings, redis_url=server.url, data_dir=str(server.directory), built_in_redis=True
            )
            storage = [Child("redis", server.command(), diagnose=partial(full_disk, server))]
            cleanup.callback(stop, storage)
            start_built_in_server(server, storage[0], signals)
        children = [_child("api", settings, listener.fileno())]
        children += [_child("pool", settings)] if settings.workers else []
        cleanup.callback(stop, children)
        threading.Thread(target=announce_start, args=(settings,), daemon=True).start()
        supervise(storage + children, signals)
    return 0


def work(settings: Settings) -> int:
    """Runs workers alone, on the service's Redis."""
    if not settings.redis_url:
        raise BadSetting("Workers need the service's Redis. Give --redis-url or PEAKLESS_REDIS_URL.")
    if not settings.workers:
        raise BadSetting("--workers must be at least 1 here.")
    configure_logging()
    check_outside_redis(settings.redis_url)
    children = [_child("pool", settings)]
    try:
        supervise(children, Signals())
    finally:
        stop(children)
    return 0


def _child(role: str, settings: Settings, *descriptors: int) -> Child:
    command = python_command("peakless.app.cli.child", role, *map(str, descriptors))
    return Child(role, command, settings.hand_over(), descriptors)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=4096)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise BadSetting(f"Port {port} is already in use. Choose another with --port.") from None
        raise BadSetting(f"Cannot listen on {host}, port {port}: {error.strerror}.") from None
