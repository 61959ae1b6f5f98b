"""The contract as JSON Schema and AsyncAPI, generated from the models."""

from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from .errors import EsgError, unknown
from .events import EVENT_TYPES, Event
from .fields import EventData, Name
from .signals import SIGNAL_TYPES, TYPE_PREFIX, Signal

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def message_types() -> list[str]:
    """Return every event type, then every signal type."""
    return [*EVENT_TYPES, *(TYPE_PREFIX + stream for stream in SIGNAL_TYPES)]


def json_schema(message_type: str) -> dict[str, Any]:
    """Return the JSON Schema of a whole message of one type, envelope included."""
    return {"$schema": _DIALECT, **_model(message_type).model_json_schema()}


def asyncapi(version: str) -> dict[str, Any]:
    """Return an AsyncAPI 3 document for the event stream and the result queues."""
    schemas: dict[str, Any] = {}
    messages: dict[str, Any] = {}
    for name in message_types():
        payload = _model(name).model_json_schema(ref_template="#/components/schemas/{model}")
        schemas |= payload.pop("$defs", {})
        messages[name] = {"name": name, "payload": payload}
    channels = {"events": _channel("events", list(EVENT_TYPES))} | {
        stream: _channel(f"signals:{stream}", [TYPE_PREFIX + stream]) for stream in SIGNAL_TYPES
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "esg-signals", "version": version},
        "defaultContentType": "application/cloudevents+json",
        "channels": channels,
        "operations": {
            name: {
                "action": "receive" if name == "events" else "send",
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name in channels
        },
        "components": {"messages": messages, "schemas": schemas},
    }


def _channel(key: str, types: list[str]) -> dict[str, Any]:
    return {
        "address": f"esg:{{universe}}:{key}",
        "description": "A Redis stream. Each entry holds one message in its `event` field.",
        "parameters": {"universe": {"default": "default"}},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in types},
    }


def _model(message_type: str) -> type[BaseModel]:
    if message_type not in message_types():
        raise EsgError(unknown("message type", message_type, message_types()))
    fields: dict[str, Any] = {"type": (Literal[message_type], ...)}
    if message_type in EVENT_TYPES:
        fields |= _event_fields(EVENT_TYPES[message_type])
        return create_model(message_type, __base__=Event, **fields)
    fields["data"] = (SIGNAL_TYPES[message_type.removeprefix(TYPE_PREFIX)], ...)
    return create_model(message_type, __base__=Signal, **fields)


def _event_fields(data: type[EventData]) -> dict[str, Any]:
    needs_data = any(field.is_required() for field in data.model_fields.values())
    subject = (Name, Field(description=f"The id of the {data.subject_is}."))
    return {
        "subject": subject if data.subject_is else (None, None),
        "data": (data, ...) if needs_data else (data | None, None),
    }
