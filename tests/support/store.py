"""What the API and a worker do to the plan store, step by step."""

import io
import json
from contextlib import contextmanager
from types import SimpleNamespace
from uuid import uuid4

from rq import Queue
from rq.serializers import JSONSerializer

from peakless.app.cli.storage import start_built_in_server
from peakless.app.cli.supervisor import Child, stop
from peakless.model.problem import Labels
from peakless.site import logic
from peakless.site.state import Change
from peakless.worker import documents
from peakless.worker.database import QUEUE_NAME, Database, pairs
from peakless.worker.embedded import EmbeddedServer
from peakless.worker.packing import pack
from peakless.worker.record import Record
from peakless.worker.site_store import SiteStore, packed_part
from peakless.worker.store import PlanStore, Submission
from tests.support.service import quick_request
from tests.support.site_calls import YARD


def store_on(database):
    return PlanStore(database, queue_limit=5, owners=["ann", "bob", "cy"])


@contextmanager
def built_in_store(directory):
    """The built-in server alone, started as `peakless serve` starts it."""
    server = EmbeddedServer(directory)
    child = Child("redis", server.command())
    try:
        start_built_in_server(server, child, SimpleNamespace(stopping=False))
        yield store_on(Database(server.url))
    finally:
        stop([child])
        server.close()


def queue_on(database):
    return Queue(QUEUE_NAME, connection=database.redis, serializer=JSONSerializer)


def add(store, owner="ann", body=None, key=None, answer_bytes=1000, seconds=5.0, **labels):
    body = body or json.dumps(quick_request()).encode()
    request = pack(io.BytesIO(body))
    submission = Submission(request, str(hash(body)), "peak", seconds, [], answer_bytes, Labels(**labels))
    return store.add(uuid4().hex, owner, submission, key).id


def take(queue):
    return Queue.dequeue_any([queue], None, queue.connection, serializer=JSONSerializer)[0].id


def claim(database, queue, worker="w1"):
    return claimed_id(database, worker=worker, id=take(queue))


def claimed_id(database, **arguments):
    fields = database.run("claim", **arguments)
    return fields and Record(pairs(fields)).id


def answer(database, plan_id, worker="w1", status="unsolved", schedule=b"{}", counters=None, guide=None):
    with documents.staged(database, {"schedule": pack(io.BytesIO(schedule))}) as (staged, last_chunks):
        details = {"status": status, "fields": {}, "counters": counters or {}, "documents": staged}
        return database.run(
            "answer", *last_chunks, packed_part(guide) if guide else b"", id=plan_id, worker=worker, **details
        )[0]


def sites_on(store):
    return SiteStore(store, site_limit=5, reading_limit=1000, history_days=62)


def create_site(sites, site_id="yard"):
    sites.write("ann", site_id, None, logic.describe(site_id, None, YARD, 1.7e9))


def change_site(sites, site_id="yard", journal=(), plan_due=False, **parts):
    """As a reading does. The store does not look into the parts."""
    change = Change(parts, list(journal), plan_due)
    return sites.write("ann", site_id, sites.read("ann", site_id), change, "taken")
