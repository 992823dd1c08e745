"""Logs on standard error: a JSON object a line, or plain words on a terminal."""

import logging
import sys
from datetime import UTC, datetime
from typing import Any

import msgspec

# uvicorn adds the last one.
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Formatter(logging.Formatter):
    def __init__(self, plain: bool) -> None:
        super().__init__()
        self._plain = plain

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC)
        details: dict[str, Any] = {
            name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS
        }
        if record.exc_info:
            details["traceback"] = self.formatException(record.exc_info)
        if self._plain:
            words = " ".join(f"{name}={value}" for name, value in details.items())
            return f"{time.astimezone():%H:%M:%S} {record.getMessage()}  {words}"
        head = {"time": time, "level": record.levelname.lower(), "event": record.getMessage()}
        return msgspec.json.encode(head | {"pid": record.process} | details, enc_hook=str).decode()


def configure_logging() -> None:
    """Sends this process's logs to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(plain=sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("peakless").setLevel(logging.INFO)
