"""Serves POST /events, which takes CloudEvents and stores all of a request or none of it."""

import re
import time
from typing import Any
from urllib.parse import unquote_to_bytes

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from msgspec import DecodeError, Raw, json
from pydantic import BaseModel

from messages.appending import Overloaded
from worker.engine.intake import DeadLetter, Entry, accept
from worker.store import deliveries
from worker.store.store import Store
from worker.web.context import ChosenStore, require_token

MAX_BODY_BYTES = 8_000_000
MAX_EVENTS = 1000

_SINGLE, _BATCH, _PLAIN = (
    f"application/{name}json" for name in ("cloudevents+", "cloudevents-batch+", "")
)
_EVENT = {"$ref": "#/components/schemas/Event"}
_BODY = {_SINGLE: {"schema": _EVENT}, _BATCH: {"schema": {"type": "array", "items": _EVENT}}}
# The media types that the CloudEvents JSON format reads as JSON.
_JSON = re.compile(r"[^/]+/(?:[^/]+\+)?json")
_QUOTED = re.compile(rb'"((?:[^"\\]|\\.)*)"', re.DOTALL)
_ESCAPED = re.compile(rb"\\(.)", re.DOTALL)

router = APIRouter(dependencies=[Depends(require_token)])


class Stored(BaseModel):
    """The events are in the log. A worker applies them next."""

    entries: list[str]


@router.post(
    "/events",
    status_code=202,
    openapi_extra={"requestBody": {"required": True, "content": _BODY}},
    responses={
        400: {"description": "The body is not JSON, or a `ce-` header is malformed."},
        401: {"description": "The token is missing or wrong."},
        403: {"description": "The server has no token, so it takes no writes."},
        413: {"description": f"Over {MAX_BODY_BYTES:,} bytes or {MAX_EVENTS:,} events."},
        415: {"description": "Another content type."},
        422: {"description": "An event is invalid. `detail` lists each `index` and `reason`."},
        429: {"description": "The backlog or the server's memory is full. Retry later."},
        503: {"description": "The server is away. Retry later: a repeat is ignored."},
    },
)
async def post_events(request: Request, store: ChosenStore) -> Stored:
    """Add one event or a batch. If one is invalid, none is stored."""
    content_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    # A CloudEvents content type decides the mode, whatever the other headers say.
    binary = "ce-specversion" in request.headers and not content_type.startswith(
        "application/cloudevents"
    )
    if binary and content_type and not _JSON.fullmatch(content_type):
        raise HTTPException(415, f"expected the data as {_PLAIN}, or as a type that ends in +json")
    if not binary and content_type not in (_SINGLE, _BATCH, _PLAIN):
        raise HTTPException(415, f"expected Content-Type {_SINGLE} or {_BATCH}")
    body = await _limited_body(request)
    if binary:
        body = _from_headers(request, body)
    return await run_in_threadpool(
        _store, store, body, request.client.host if request.client else ""
    )


async def _limited_body(request: Request) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise HTTPException(413, f"the body is over the limit of {MAX_BODY_BYTES:,} bytes")
    return bytes(body)


def _from_headers(request: Request, body: bytes) -> bytes:
    """Build an event in CloudEvents binary mode: attributes in `ce-` headers, data in the body."""
    event: dict[str, Any] = {}
    for name, value in request.headers.items():
        if name.startswith("ce-"):
            text = _header_text(name, value.encode("latin-1"))
            if event.setdefault(name.removeprefix("ce-"), text) != text:
                raise HTTPException(400, f"the header {name} is given twice, with two values")
    # A header is always text, and this is the one attribute that is a number.
    if re.fullmatch("-?[0-9]{1,10}", event.get("esgpriority", "")):
        event["esgpriority"] = int(event["esgpriority"])
    return json.encode(event | ({"data": _parse(body, Raw)} if body.strip() else {}))


def _header_text(name: str, value: bytes) -> str:
    """Decode a header as the HTTP binding says: first its quoting, then its percent signs, once."""
    if quoted := _QUOTED.fullmatch(value):
        value = _ESCAPED.sub(rb"\1", quoted[1])
    try:
        return unquote_to_bytes(value).decode()
    except UnicodeDecodeError:
        raise HTTPException(400, f"the header {name} is not percent-encoded UTF-8") from None


def _parse(body: bytes, shape: Any) -> Any:
    try:
        return json.decode(body, type=shape)
    except (DecodeError, RecursionError) as error:
        raise HTTPException(400, f"the body is not valid JSON: {error}") from None


def _store(store: Store, body: bytes, address: str) -> Stored:
    is_batch = body.lstrip().startswith(b"[")
    events = [bytes(raw) for raw in _parse(body, list[Raw])] if is_batch else [body]
    if len(events) > MAX_EVENTS:
        raise HTTPException(413, f"{len(events):,} events are over the limit of {MAX_EVENTS:,}")
    now = time.time_ns() // 1000
    problems = [
        {"index": index, "id": checked.claimed.get("id"), "reason": checked.reason}
        for index, raw in enumerate(events)
        if isinstance(checked := accept(Entry("", raw, now)), DeadLetter)
    ]
    if problems:
        raise HTTPException(422, problems)
    try:
        return Stored(entries=deliveries.send_batch(store, events, "webhook", address, 0))
    except Overloaded as error:
        raise HTTPException(429, f"{error}. Nothing was stored", {"Retry-After": "30"}) from None
