"""Has a service solve the request of `peakless plan`."""

import os
import time
from contextlib import suppress

import httpx
import msgspec

from peakless.app.cli.plan.answer import Answer, Document
from peakless.app.cli.plan.terminal import Progress
from peakless.app.sheets.faults import refuse
from peakless.schema import FieldError, InvalidRequest

_PATIENCE_SECONDS = 60


class ServiceFailure(OSError):
    pass


def plan_on_service(request: Document, url: str, progress: Progress) -> Answer:
    key = os.environ.get("PEAKLESS_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise ServiceFailure("PEAKLESS_API_KEY holds characters that no key has.")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    try:
        with httpx.Client(base_url=url, headers=headers, timeout=httpx.Timeout(300, connect=10)) as client:
            return _plan_with(client, request, progress)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        refuse("url", "bad_option", "Write it like http://127.0.0.1:8000.")
    except httpx.HTTPError as failure:
        raise ServiceFailure(f"The service at {url} does not answer: {failure}") from None


def _plan_with(client: httpx.Client, request: Document, progress: Progress) -> Answer:
    headers = {"Content-Type": "application/json"}
    plan = _body(client.post("/v1/plans", content=msgspec.json.encode(request), headers=headers))
    path = f"/v1/plans/{plan['id']}"
    while plan["status"] in ("queued", "running"):
        if plan.get("summary"):
            progress.show(plan["summary"])
        plan = _next_state(client, path, progress)
    schedule = profile = flexibility = None
    if plan["status"] == "succeeded":
        schedule, profile = _body(client.get(f"{path}/schedule")), _body(client.get(f"{path}/profile"))
        if request.get("flexibility"):
            flexibility = _body(client.get(f"{path}/flexibility"))
    return Answer(
        plan["status"],
        plan.get("summary"),
        schedule,
        profile,
        plan.get("diagnosis"),
        plan["warnings"],
        flexibility,
    )


def _next_state(client: httpx.Client, path: str, progress: Progress) -> Document:
    """A plan outlives a restart of the service, so one is waited out."""
    for _ in range(_PATIENCE_SECONDS):
        with suppress(httpx.TransportError):
            reply = client.post(f"{path}/stop") if progress.interrupted else client.get(f"{path}?wait=1")
            if reply.status_code not in (502, 503):
                return _body(reply)
        time.sleep(1)
    raise ServiceFailure(f"The service has gone away. Once it is back, the plan is at {path}.")


def _body(reply: httpx.Response) -> Document:
    try:
        body = msgspec.json.decode(reply.content)
    except msgspec.DecodeError:
        body = None
    if not isinstance(body, dict):
        raise ServiceFailure(f"{reply.url} answered {reply.status_code}, and not as Peakless does.")
    if reply.status_code == 422 and body.get("errors"):
        raise InvalidRequest([FieldError(**error) for error in body["errors"]])
    if reply.status_code == 401:
        raise ServiceFailure("The service wants a key that it knows. Put one in PEAKLESS_API_KEY.")
    if not reply.is_success:
        raise ServiceFailure(f"{reply.url} answered {reply.status_code}: {body.get('detail')}")
    return body
