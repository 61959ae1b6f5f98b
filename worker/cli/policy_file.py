"""Reads a policy change from a TOML file, and shows the policy as TOML with its sources."""

import uuid
from collections.abc import Iterator
from pathlib import Path

import tomli_w

from messages.errors import EsgError, InvalidEvent
from messages.events import Event, validate_event
from messages.parameters import Section, flatten
from messages.policy import Policy, PolicyChanged
from worker.engine.policy import PolicyInForce
from worker.feeds.formats.toml_file import read_toml


def read(path: Path) -> Event:
    """Read a policy file, and return the event that sets its parameters."""
    envelope = {"specversion": "1.0", "source": "esg-signals/policy", "id": str(uuid.uuid4())}
    data = read_toml(path)
    try:
        return validate_event({**envelope, "type": PolicyChanged.event_type, "data": data})
    except InvalidEvent as error:
        raise EsgError(f"{path}: {error}") from None


def not_in_force(change: Event, current: PolicyInForce) -> list[str]:
    """List the parameters that an applied change did not set to the requested value."""
    stated = flatten(change.data.model_dump(mode="json", exclude_unset=True), Policy)
    return [path for path, value in stated.items() if current.values[path] != value]


def render(current: PolicyInForce) -> str:
    """The policy as TOML that `read` accepts."""
    return "\n".join([f"# Policy {current.digest}", *_lines(current.policy, ""), ""])


def _lines(section: Section, path: str) -> Iterator[str]:
    values, inner = section.model_dump(mode="json"), {}
    for name, field in type(section).model_fields.items():
        if isinstance(value := getattr(section, name), Section):
            inner[name] = value
            continue
        source = field.json_schema_extra
        assert isinstance(source, dict), "every parameter is declared with its source"
        yield f"{name} = {_inline(values[name])}  # {field.description} ({source['source']})"
    for name, value in inner.items():
        yield from ("", f"[{path}{name}]", *_lines(value, f"{path}{name}."))


def _inline(value: object) -> str:
    """Format a TOML value on one line, so that a comment can follow it."""
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        keys = (tomli_w.dumps({key: 0}).removesuffix(" = 0\n") for key in value)
        pairs = (f"{key} = {_inline(item)}" for key, item in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()
