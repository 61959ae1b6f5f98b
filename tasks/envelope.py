"""Reads a message from a Celery queue, and checks every part that Celery does not check."""

import inspect
from typing import Annotated, Any, NamedTuple

from celery.utils.time import maybe_iso8601, maybe_make_aware
from kombu.utils.json import loads
from msgspec import Meta, Struct, convert

from messages.errors import EsgError, shorten
from messages.streams import Streams
from tasks.application import app

_Id = Annotated[str, Meta(pattern=r"\A[ -~]{1,255}\Z")]
_Seconds = Annotated[float, Meta(ge=0, le=1e9)] | None
# Beat sends this task of Celery's own once a day.
_HARMLESS = "celery.backend_cleanup"


class _Route(Struct):
    exchange: str | None
    routing_key: str


class _Properties(Struct):
    delivery_tag: _Id | int
    delivery_info: _Route
    priority: int | None = None


class _Envelope(Struct):
    body: str
    properties: _Properties
    headers: dict[str, Any] | None = None


class _Headers(Struct):
    """The details of a call, apart from its arguments. Celery's protocol 1 has them in the body."""

    task: str
    id: _Id
    shadow: str | None = None
    eta: str | None = None
    expires: str | None = None
    retries: int | None = None
    timelimit: tuple[_Seconds, _Seconds] | None = None
    stamped_headers: list[str] | None = None
    stamps: dict[str, Any] | None = None


class _Signature(Struct):
    task: str


class _Workflow(Struct):
    """The tasks that follow a call."""

    callbacks: list[_Signature] | None = None
    errbacks: list[_Signature] | None = None
    chain: list[_Signature] | None = None
    chord: _Signature | None = None


class _Arguments(Struct):
    args: list[Any]
    kwargs: dict[str, Any] = {}


class Call(NamedTuple):
    """A call of one of our tasks."""

    task: str
    id: str
    args: list[Any]
    kwargs: dict[str, Any]
    # Whether a worker has had the message before.
    redelivered: bool


def read_call(raw: bytes, channel: Any) -> Call:
    """Read a message as Celery will. Raise EsgError unless it is a call that we can run."""
    try:
        return _read(loads(raw.decode()), channel)
    except EsgError:
        raise
    except Exception as error:  # Each of Celery's decoders has its own exceptions.
        raise EsgError(f"this is not a valid Celery message ({str(error)[:200]})") from None


def _read(document: Any, channel: Any) -> Call:
    if isinstance(document, dict) and "specversion" in document:
        raise EsgError("this is an event, not a Celery message")
    convert(document, _Envelope)
    message = channel.Message(document, channel=channel, accept={"application/json"})
    if message.errors:
        raise message.errors[0][1]
    body, stated = message.decode(), message.headers
    if isinstance(body, dict):
        arguments, stated = convert(body, _Arguments), body | stated
        args, kwargs = arguments.args, arguments.kwargs
        convert(body, _Workflow)
    else:
        args, kwargs, _ = convert(body, tuple[list[Any], dict[str, Any], _Workflow | None])
    headers = convert(stated, _Headers)
    for moment in (headers.eta, headers.expires):
        if moment is not None:
            maybe_make_aware(maybe_iso8601(moment)).timestamp()
    _check_task(headers.task, args, kwargs)
    redelivered = bool(message.delivery_info.get("redelivered") or stated.get("redelivered"))
    return Call(headers.task, headers.id, args, kwargs, redelivered)


def _check_task(name: str, args: list[Any], kwargs: dict[str, Any]) -> None:
    if name not in app.tasks or not (name.startswith("esg.") or name == _HARMLESS):
        raise EsgError(f"esg-signals has no task {shorten(name)}")
    try:
        given = inspect.signature(app.tasks[name].run).bind(*args, **kwargs).arguments
        if "universe" in given:
            Streams(given["universe"])
    except TypeError as error:
        raise EsgError(f"{name} was called with wrong arguments ({error})") from None
