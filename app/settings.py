"""The service's settings: each is a flag and a PEAKLESS_* variable, and the flag wins."""

import argparse
import ipaddress
import json
import math
import os
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any
from urllib.parse import urlsplit

from peakless.runtime.cores import usable_cores

# Children get the settings in their environment, which other users cannot read as they can a command line.
HANDOVER_VARIABLE = "PEAKLESS_SUPERVISOR_SETTINGS"


class BadSetting(Exception):
    """The message is one line that says what to change."""


def _number(kind: type, least: float, most: float = math.inf) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        wanted = "a whole number" if kind is int else "a number"
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        try:
            if least <= kind(text) <= most and math.isfinite(kind(text)):
                return kind(text)
        except (ValueError, OverflowError):
            pass
        raise BadSetting(f"must be {wanted} {limits}, not {text!r}")

    return read


def _switch(text: str) -> bool:
    if text.lower() not in ("1", "true", "yes", "on", "0", "false", "no", "off"):
        raise BadSetting(f"must be true or false, not {text!r}")
    return text.lower() in ("1", "true", "yes", "on")


def _root_path(text: str) -> str:
    path = text.rstrip("/")
    if not re.fullmatch(r"(/[\w.~-]+)*", path, re.ASCII):
        raise BadSetting(f"must have a path like /peakless, of letters, digits and ._~-, not {text!r}")
    # A proxy may or may not take the prefix off, and the two could not be told apart.
    if path in ("/v1", "/page", "/docs", "/healthz", "/readyz", "/metrics") or path.startswith(
        ("/v1/plans", "/v1/sites")
    ):
        raise BadSetting(f"must not have the path {path}, which is one of the service's own")
    return path


def _public_url(text: str) -> str:
    parts = re.fullmatch(r"(https?)://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?(/.*)?", text, re.I | re.ASCII)
    if parts is None:
        raise BadSetting("must look like https://example.com/peakless")
    scheme, host, port, path = parts.groups("")
    # As a browser writes it in `Origin`.
    port = "" if (scheme.lower(), port) in (("http", ":80"), ("https", ":443")) else port
    return f"{scheme}://{host}{port}".lower() + _root_path(path)


def _option(default: Any, read: Callable[[str], Any], metavar: str, help: str) -> Any:
    return field(default=default, metadata={"read": read, "metavar": metavar, "help": help})


_DATA_DIR = os.path.join(os.environ.get("XDG_DATA_HOME") or "~/.local/share", "peakless")


@dataclass(frozen=True, repr=False)
class Settings:
    """Every setting, with its default, its parser and its help text."""

    host: str = _option("127.0.0.1", str, "HOST", "the address to listen on")
    port: int = _option(8000, _number(int, 0, 65535), "PORT", "the port to listen on; 0 takes any free one")
    workers: int = _option(usable_cores(), _number(int, 0, 1024), "N", "how many plans are solved at once")
    threads: int = _option(
        min(usable_cores(), 4), _number(int, 1), "N", "threads for a plan that sets no solver.threads"
    )
    data_dir: str = _option(_DATA_DIR, str, "DIR", "where the built-in Redis server keeps the plans")
    redis_url: str = _option(
        "", str, "URL", "an outside Redis: redis://, rediss://, redis+sentinel:// or unix://"
    )
    root_path: str = _option(
        "", _root_path, "PATH", "the prefix under which a proxy serves it, such as /peakless"
    )
    public_url: str = _option("", _public_url, "URL", "its address behind a proxy, with any prefix")
    client_timeout: float = _option(
        30, _number(float, 1, 3600), "SECONDS", "how long a caller may stall in a request or a reply"
    )
    retention_hours: float = _option(168, _number(float, 0.0001), "HOURS", "how long finished plans are kept")
    queue_limit: int = _option(10_000, _number(int, 1, 10**9), "N", "unfinished plans that one key may have")
    history_days: float = _option(
        62, _number(float, 0.0001, 3660), "DAYS", "how long a site's history is kept"
    )
    site_limit: int = _option(5_000, _number(int, 0, 10**9), "N", "sites that one key may have")
    reading_limit: int = _option(
        100_000, _number(int, 1, 10**9), "N", "readings that one site takes in an hour"
    )
    allow_no_keys: bool = _option(False, _switch, "", "listen beyond loopback without PEAKLESS_API_KEYS")
    demo: bool = _option(False, _switch, "", "plan an example, and run a simulated site")
    api_keys: tuple[str, ...] = ()
    built_in_redis: bool = False  # set by the supervisor, with that server's `redis_url`

    @property
    def prefix(self) -> str:
        """The path under which a proxy serves the service, or nothing."""
        return self.root_path or urlsplit(self.public_url).path

    @property
    def base_url(self) -> str:
        """What callers put before a route's path, as far as the service knows it."""
        return self.public_url.removesuffix(self.prefix) + self.prefix

    def hand_over(self) -> dict[str, str]:
        return {HANDOVER_VARIABLE: json.dumps(asdict(self))}

    @staticmethod
    def handed_over() -> "Settings":
        values = json.loads(os.environ[HANDOVER_VARIABLE])
        return Settings(**values | {"api_keys": tuple(values["api_keys"])})


OPTIONS = {option.name: option for option in fields(Settings) if option.metadata}


def add_flags(parser: argparse.ArgumentParser, names: list[str]) -> None:
    """Gives a command a flag for each of these settings."""
    for name in names:
        option = OPTIONS[name]
        default = f" (default: {option.default})" if option.default else ""
        help = (option.metadata["help"] + default).replace("%", "%%")
        if option.type is bool:
            parser.add_argument(_flag(name), action="store_const", const="true", help=help)
        else:
            parser.add_argument(_flag(name), metavar=option.metadata["metavar"], help=help)


def read_settings(arguments: argparse.Namespace) -> Settings:
    """Takes each setting from its flag, or else from its variable. Raises `BadSetting`."""
    values = {}
    for name in OPTIONS.keys() & vars(arguments).keys():
        variable = f"PEAKLESS_{name.upper()}"
        given = getattr(arguments, name)
        source, text = (variable, os.environ.get(variable)) if given is None else (_flag(name), given)
        # Kubernetes sets PEAKLESS_PORT to such an address in every pod beside a service named peakless.
        if text and not (source == "PEAKLESS_PORT" and text.startswith("tcp://")):
            try:
                values[name] = OPTIONS[name].metadata["read"](text)
            except BadSetting as error:
                raise BadSetting(f"{source} {error}.") from None
    settings = Settings(**values, api_keys=_read_keys())
    if urlsplit(settings.public_url).path not in ("", settings.prefix):
        raise BadSetting("--public-url and --root-path give different paths. The first alone is enough.")
    return settings


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach the address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read_keys() -> tuple[str, ...]:
    text = os.environ.get("PEAKLESS_API_KEYS", "")
    keys = tuple(key.strip() for key in text.split(",") if key.strip())
    if text and not (keys and all(re.fullmatch(r"[!-~]+", key) for key in keys)):
        raise BadSetting("PEAKLESS_API_KEYS must be keys separated by commas, each ASCII without spaces.")
    return keys
