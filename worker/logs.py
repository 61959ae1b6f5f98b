"""Sets one log format for the service and its libraries: JSON, or plain text on a terminal."""

import logging
import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import structlog
from msgspec import json
from structlog.typing import EventDict, Processor

_URL_PASSWORD = re.compile(r"(://[^\s:/@]*:)\S*(?=@)|([?&]\w*password=)[^\s&]*")
# The fields that can quote a library's message, which may contain a connection's password.
_FREE_TEXT = ("event", "error", "exception")


def redact(text: str, secrets: Iterable[str] = ()) -> str:
    """Mask the given secrets, and the password of any URL."""
    for secret in secrets:
        text = text.replace(secret, "***")
    return _URL_PASSWORD.sub(r"\1\2***", text) if "://" in text else text


def configure(level: str, secrets: Iterable[str] = (), file: str | None = None) -> None:
    """Send structlog, `logging` and warnings to stderr, or append them to a file."""
    descriptor = os.open(file, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o640) if file else 2
    writer, hidden = _Writer(descriptor), tuple(secrets)

    def hide_secrets(_logger: object, _method: str, line: EventDict) -> EventDict:
        for field in _FREE_TEXT:
            if isinstance(line.get(field), str):
                line[field] = redact(line[field], hidden)
        return line

    renderer: Processor = _render_json
    if os.isatty(descriptor):
        renderer = structlog.dev.ConsoleRenderer(
            pad_event_to=16, exception_formatter=structlog.dev.plain_traceback
        )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            hide_secrets,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level.lower()),
        logger_factory=lambda *_: writer,
    )
    # Libraries stay at INFO, or their many debug lines would hide our line for each event.
    libraries = "INFO" if level == "debug" else level.upper()
    logging.basicConfig(handlers=[_Forwarder()], level=libraries, force=True)
    logging.captureWarnings(True)


def _render_json(_logger: object, _method: str, line: EventDict) -> bytes:
    try:
        return json.encode(line, enc_hook=repr)
    except UnicodeEncodeError:  # A file name may not be UTF-8, for example.
        return json.encode({name: ascii(value) for name, value in line.items()})


class _Writer:
    """Writes each line in one system call. It needs no lock, so it is safe across a fork."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def msg(self, line: str | bytes) -> None:
        data = line.encode(errors="backslashreplace") if isinstance(line, str) else line
        # A closed log pipe must not stop scoring.
        with suppress(OSError):
            os.write(self._descriptor, data + b"\n")

    debug = info = warning = error = critical = msg


class _Forwarder(logging.Handler):
    """Hands a library's record to structlog."""

    def emit(self, record: logging.LogRecord) -> None:
        fields: dict[str, Any] = {"logger": record.name}
        if record.exc_info:
            fields["exc_info"] = record.exc_info
        task = getattr(record, "data", None)
        if isinstance(task, dict) and "id" in task:
            fields["task_id"] = task["id"]
        level = min(max(record.levelno // 10 * 10, logging.DEBUG), logging.CRITICAL)
        try:
            structlog.get_logger().log(level, record.getMessage().strip(), **fields)
        except Exception:
            if sys.stderr:
                self.handleError(record)
