"""The CloudEvents envelope of an input event, and the functions that parse and check it."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    SerializeAsAny,
    ValidationError,
    model_validator,
)
from pydantic_core import from_json

from . import corrections, gpf, green, lseg, matching, msci, portfolio, vigeo
from .errors import InvalidEvent, describe, shorten, unknown
from .fields import EventData, EventName, Instant, Name, Strict
from .policy import PolicyChanged

MAX_EVENT_BYTES = 1_000_000
MAX_DEPTH = 16

_MODELS: list[type[EventData]] = [
    *gpf.EVENTS,
    PolicyChanged,
    *corrections.EVENTS,
    *matching.EVENTS,
    *msci.EVENTS,
    *lseg.EVENTS,
    *vigeo.EVENTS,
    *green.EVENTS,
    *portfolio.EVENTS,
]
EVENT_TYPES = {model.event_type: model for model in _MODELS}

_STRING_OR_BRACKET = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)


class Event(Strict):
    """An input event. Other attributes are CloudEvents extensions: logged, but not read."""

    model_config = ConfigDict(extra="ignore")

    specversion: Literal["1.0"]
    id: EventName
    source: EventName
    type: str
    subject: Name | None = None
    time: Instant | None = Field(None, description="When the fact became true. Default: arrival.")
    esgpriority: Annotated[int, Field(ge=1, le=10)] | None = Field(
        None,
        description="Its facts yield to those of a higher priority, and of events without one.",
    )
    data: SerializeAsAny[EventData]

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        data = self.data
        if self.type != data.event_type:
            raise ValueError(f"type: expected {data.event_type} for this data, got {self.type}")
        if self.subject is None:
            if data.subject_is:
                raise ValueError(f"subject: required, the id of the {data.subject_is}")
        elif not data.subject_is:
            raise ValueError(f"subject: {self.type} applies to the whole universe and takes none")
        else:
            data.check_subject(self.subject)
        return self

    def to_json(self) -> str:
        """Return the event as JSON. Unset fields are left out, since null clears a value."""
        return self.model_dump_json(exclude_unset=True)


def parse_event(raw: bytes | str) -> Event:
    """Read an event's JSON, or raise InvalidEvent with a reason that a person can act on."""
    return validate_event(decode(raw))


def decode(raw: bytes | str) -> Any:
    """Parse JSON within the limits on size and depth."""
    if isinstance(raw, str):
        raw = raw.encode(errors="surrogatepass")
    if len(raw) > MAX_EVENT_BYTES:
        raise InvalidEvent(
            f"the event is too large: {len(raw):,} bytes, over the limit of {MAX_EVENT_BYTES:,} "
            "(1 MB)"
        )
    if raw.count(b"{") + raw.count(b"[") > MAX_DEPTH:
        _check_depth(raw)
    try:
        # NaN is let through here so that validation can name the field that holds it.
        return from_json(raw, allow_inf_nan=True)
    except ValueError as error:
        raise InvalidEvent(_why_unreadable(raw, error)) from None


def validate_event(document: Any) -> Event:
    """Check a decoded event against the contract."""
    if not isinstance(document, dict):
        raise InvalidEvent(f"expected one CloudEvents JSON object, got {shorten(document)}")
    model = _model_for(document.get("type"))
    if "data_base64" in document:
        raise InvalidEvent("data_base64: not supported; send the fields as JSON in `data`")
    given = document.get("data")
    try:
        data = model.model_validate({} if given is None else given)
    except ValidationError as error:
        raise InvalidEvent(describe(error, "data")) from None
    try:
        return Event.model_validate({**document, "data": data})
    except ValidationError as error:
        raise InvalidEvent(describe(error)) from None


def _model_for(event_type: object) -> type[EventData]:
    if not isinstance(event_type, str):
        raise InvalidEvent(f"type: expected a name like esg.cg.rating, got {shorten(event_type)}")
    if event_type not in EVENT_TYPES:
        raise InvalidEvent(f"type: {unknown('event type', event_type, EVENT_TYPES)}")
    return EVENT_TYPES[event_type]


def _check_depth(raw: bytes) -> None:
    depth = 0
    for token in _STRING_OR_BRACKET.findall(raw):
        depth += (token in (b"{", b"[")) - (token in (b"}", b"]"))
        if depth > MAX_DEPTH:
            raise InvalidEvent(f"the event is nested too deep: the depth limit is {MAX_DEPTH}")


def _why_unreadable(raw: bytes, error: ValueError) -> str:
    try:
        raw.decode()
    except UnicodeDecodeError as broken:
        return f"the event is not valid UTF-8: byte {broken.start} is 0x{raw[broken.start]:02x}"
    return f"the event is not valid JSON: {error}"
