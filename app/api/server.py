"""The API process: the FastAPI application, and the server around it."""

import asyncio
import ctypes
import gc
import platform
import socket
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path

import uvicorn
from fastapi import Depends, FastAPI

from peakless.app import page
from peakless.app.api import health, plans, results
from peakless.app.api.access import AccessControl, owners_of
from peakless.app.api.connections import KEEP_ALIVE_SECONDS, ConnectionGuard
from peakless.app.api.errors import error_responses, handle_errors
from peakless.app.api.exports.routes import router as exports_router
from peakless.app.api.openapi import DESCRIPTION, complete_spec
from peakless.app.api.prefix import PathPrefix
from peakless.app.api.queries import check_query
from peakless.app.api.sheets import router as sheets_router
from peakless.app.api.sites.routes import router as sites_router
from peakless.app.api.spooling import SpoolLargeReplies
from peakless.app.api.standby import keep_one_ready
from peakless.app.api.waiting import Waiters
from peakless.app.settings import Settings
from peakless.site.state import DAY, HOUR
from peakless.worker.database import Database
from peakless.worker.recovery import SWEEP_SECONDS, Retention, Sweeper
from peakless.worker.shares import ShareWatch
from peakless.worker.site_store import SiteStore
from peakless.worker.store import PlanStore

TICKS_A_SECOND = 10  # of uvicorn's main loop
M_MMAP_THRESHOLD = -3
UNSENT_BYTES = 128 * 2**10


def create_app(settings: Settings) -> FastAPI:
    """The application, with all its routes. It connects to Redis when it starts."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        database = Database(settings.redis_url)
        directory = Path(settings.data_dir) if settings.built_in_redis else None
        app.state.store = PlanStore(database, settings.queue_limit, owners_of(settings), directory)
        app.state.sites = SiteStore(
            app.state.store, settings.site_limit, settings.reading_limit, settings.history_days
        )
        app.state.waiters = Waiters(database)
        ending = threading.Event()
        threading.Thread(target=_keep_sweeping, args=(database, settings, ending), daemon=True).start()
        standby = asyncio.create_task(keep_one_ready())
        yield
        ending.set()
        standby.cancel()
        await asyncio.wait([standby])

    app = FastAPI(
        title="Peakless",
        version=version("peakless"),
        description=DESCRIPTION,
        lifespan=lifespan,
        dependencies=[Depends(check_query)],
        # A path alone, so that "Try it out" works under each of the service's addresses.
        servers=[{"url": settings.prefix}] if settings.prefix else None,
        docs_url=None,
        redoc_url=None,
        # Behind a proxy with TLS, the redirect would send the caller's key to http://.
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    app.state.settings = settings
    app.include_router(plans.router)
    app.include_router(results.router)
    app.include_router(exports_router, responses=error_responses(413))
    app.include_router(sites_router)
    app.include_router(sheets_router)
    app.include_router(health.router)
    page.mount(app)
    handle_errors(app)
    complete_spec(app)
    app.add_middleware(AccessControl, settings=settings)
    app.add_middleware(PathPrefix, prefix=settings.prefix)
    app.add_middleware(SpoolLargeReplies)
    return app


def _keep_sweeping(database: Database, settings: Settings, ending: threading.Event) -> None:
    sweeper = Sweeper(database, Retention(settings.retention_hours * HOUR, settings.history_days * DAY))
    shares = ShareWatch(database, owners_of(settings))
    while not ending.is_set():
        sweeper.sweep()
        shares.check()
        ending.wait(SWEEP_SECONDS)


def _return_large_blocks() -> None:
    """Once it has seen a large block freed, glibc keeps such blocks for reuse, in each thread."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 2**20)


def run_api(settings: Settings, descriptor: int) -> None:
    """Serves on an inherited listening socket until a signal asks to stop."""
    app = create_app(settings)
    guard = ConnectionGuard(settings.client_timeout)

    class Server(uvicorn.Server):
        async def on_tick(self, counter: int) -> bool:
            if counter % TICKS_A_SECOND == 0:
                guard.close_stalled()
            return await super().on_tick(counter)

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # Callers that wait get the plan as it stands, and not a broken connection.
            app.state.waiters.release_all()
            await super().shutdown(sockets)

    _return_large_blocks()
    gc.freeze()
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        http=guard.protocol(),
        ws="none",
        backlog=4096,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=4,
    )
    listener = socket.socket(fileno=descriptor)
    # uvloop hands every inheritable file to an offload process, which would hold the port after a crash.
    listener.set_inheritable(False)
    # The system would take megabytes for a caller who does not read, and hide the progress of a slow one.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, UNSENT_BYTES)
    Server(config).run([listener])
