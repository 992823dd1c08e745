"""The routes for whoever runs the service: alive, ready, and metrics."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Literal, get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from pydantic import BaseModel, Field
from redis import RedisError

from peakless.app.api.errors import error_responses
from peakless.app.api.problems import ApiError
from peakless.schema import Status
from peakless.worker.shares import Share, read_shares
from peakless.worker.statistics import BOUND_WITHDRAWN, BUCKETS, Statistics, read_statistics
from peakless.worker.store import PlanStore

router = APIRouter(tags=["service"])

HISTOGRAMS = {"solve_seconds": "Solve time of the plans that succeeded.", "gap": "Their proven gap."}


class Health(BaseModel):
    """The answer of a probe that has passed."""

    status: Literal["ok"] = Field(description="Always `ok`: a probe that fails gives an error.")


@router.get("/healthz", response_description="The API is alive.")
async def check_health() -> Health:
    """Answers as long as the API runs, whatever the state of Redis."""
    return Health(status="ok")


@router.get(
    "/readyz",
    responses=error_responses(503, description="Redis takes no writes, or no worker is warm."),
    response_description="A plan would be solved now.",
)
def check_readiness(request: Request) -> Health:
    """Passes when Redis takes writes and at least one worker is warm."""
    database = request.app.state.store.database
    database.probe()
    if not read_statistics(database).workers:
        raise ApiError(503, "no_worker", "No worker is ready. A first start compiles the solvers.")
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse, response_description="Prometheus text.")
def get_metrics(request: Request) -> Response:
    """Gives the queue's depth and age, solve times, gaps and outcomes, over all workers."""
    registry = CollectorRegistry()
    registry.register(ServiceCollector(request.app.state.store))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)


class ServiceCollector(Collector):
    """Reads the metrics from Redis at each scrape."""

    def __init__(self, store: PlanStore) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            statistics = read_statistics(self._store.database)
            shares = read_shares(self._store.database, self._store.owners)
        except RedisError:
            statistics = None
        yield GaugeMetricFamily("peakless_redis_up", "Whether Redis answers.", int(statistics is not None))
        if (room := self._store.disk_room()) is not None:
            yield GaugeMetricFamily(
                "peakless_disk_room_bytes", "What new plans may take on disk.", max(room, 0)
            )
        if statistics:
            yield from _shares(shares)
            yield from _gauges(statistics)
            yield from _counters(statistics.counters)
            yield from _histograms(statistics.counters)


def _gauges(statistics: Statistics) -> Iterator[Metric]:
    yield GaugeMetricFamily("peakless_queue_depth", "Plans that wait for a worker.", statistics.queued)
    yield GaugeMetricFamily(
        "peakless_queue_age_seconds", "The longest such wait.", statistics.longest_wait_seconds
    )
    yield GaugeMetricFamily("peakless_plans_running", "Plans being solved.", statistics.running)
    yield GaugeMetricFamily("peakless_workers", "Warm workers, busy or not.", statistics.workers)
    yield GaugeMetricFamily("peakless_sites", "Sites that are stored.", statistics.sites)
    yield GaugeMetricFamily(
        "peakless_sites_stale", "Those with no reading for 15 minutes.", statistics.silent_sites
    )
    yield GaugeMetricFamily(
        "peakless_site_plan_age_seconds",
        "The age of the oldest plan by which another site runs.",
        statistics.oldest_plan_seconds,
    )


def _shares(shares: list[Share]) -> Iterator[Metric]:
    used = GaugeMetricFamily("peakless_key_used_bytes", "What a key's plans take in Redis.", labels=["key"])
    limit = GaugeMetricFamily("peakless_key_share_bytes", "The most that they may take now.", labels=["key"])
    for share in shares:
        used.add_metric([str(share.key)], share.used_bytes)
        limit.add_metric([str(share.key)], share.limit_bytes)
    yield from (used, limit)


def _counters(counters: dict[str, float]) -> Iterator[Metric]:
    outcomes = CounterMetricFamily("peakless_plans_finished", "Plans that have ended.", labels=["status"])
    for status in get_args(Status):
        if status not in ("queued", "running"):
            outcomes.add_metric([status], counters.get(f"outcome:{status}", 0))
    yield outcomes
    readings = CounterMetricFamily("peakless_readings", "Readings of sites.", labels=["outcome"])
    for outcome in ("taken", "repeated", "stale", "invalid"):
        readings.add_metric([outcome], counters.get(f"readings:{outcome}", 0))
    yield readings
    yield CounterMetricFamily(
        "peakless_site_plans", "Plans that sites have queued.", counters.get("site_plans", 0)
    )
    yield CounterMetricFamily(
        "peakless_plans_requeued",
        "Times that a plan was taken back from a worker.",
        counters.get("requeued", 0),
    )
    yield CounterMetricFamily(
        "peakless_bounds_withdrawn",
        "Plans in which a checked schedule contradicted a solver's bound.",
        counters.get(BOUND_WITHDRAWN, 0),
    )


def _histograms(counters: dict[str, float]) -> Iterator[Metric]:
    for name, description in HISTOGRAMS.items():
        counts = accumulate(counters.get(f"{name}:{limit}", 0) for limit in BUCKETS[name])
        buckets = list(zip(map(floatToGoString, BUCKETS[name]), counts, strict=True))
        yield HistogramMetricFamily(f"peakless_{name}", description, buckets, counters.get(f"{name}:sum", 0))
