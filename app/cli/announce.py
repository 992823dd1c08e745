"""What `peakless serve` tells the person who started it."""

import time
from contextlib import suppress

import httpx

from peakless.app.cli import demo
from peakless.app.settings import Settings

PATIENCE_SECONDS = 8
REPLY_SECONDS = 90
ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def announce_start(settings: Settings) -> None:
    """Prints the address, and says when the service is ready. With the demo, it then keeps that running."""
    host = ANY_ADDRESS.get(settings.host, settings.host)
    url = f"http://[{host}]:{settings.port}" if ":" in host else f"http://{host}:{settings.port}"
    _say(f"Starting on {url}")
    headers = {"Authorization": f"Bearer {settings.api_keys[0]}"} if settings.api_keys else {}
    # A proxy named in the environment has no way to this machine's loopback.
    with httpx.Client(base_url=url, headers=headers, timeout=REPLY_SECONDS, trust_env=False) as client:
        probe = "/readyz" if settings.workers else "/healthz"
        if not _answers(client, probe):
            _say("Warming up. The first start compiles the solvers, which can take a minute or two.")
            while not _answers(client, probe):
                pass
        shown = settings.base_url if settings.public_url else url + settings.prefix
        _say(f"Peakless is ready at {shown} (API reference: {shown}/docs). Ctrl-C stops it.")
        if settings.demo:
            try:
                _say(demo.plan_example(client, shown))
                demo.run_site(client)
            except httpx.HTTPError as error:
                _say(f"The demo has stopped: {error}")


def _answers(client: httpx.Client, probe: str) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.HTTPError):
            client.get(probe, timeout=PATIENCE_SECONDS).raise_for_status()
            return True
        time.sleep(0.1)
    return False


def _say(text: str) -> None:
    print(text, flush=True)
