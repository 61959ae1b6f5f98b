"""The stored policy: each changed parameter is a fact of its own."""

from collections.abc import Mapping
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

from msgspec import json
from pydantic import ValidationError

from messages.errors import InvalidEvent, describe
from messages.fields import EventData
from messages.parameters import flatten, nest
from messages.policy import Policy
from worker.engine.facts import Fields, Stamp, merge
from worker.engine.tables import Table, table

POLICY: Table[Fields] = table("policy", Fields)

_DEFAULTS = flatten(Policy().model_dump(mode="json"), Policy)


class PolicyInForce(NamedTuple):
    """The policy as a model, as values by dotted path, and as the digest that signals carry."""

    policy: Policy
    values: Mapping[str, Any]
    digest: str


def in_force(stored: Fields | None) -> PolicyInForce:
    """The defaults with the stored changes over them."""
    changed = {
        path: fact.value for path, fact in (stored or {}).items() if fact.value != _DEFAULTS[path]
    }
    return _build(json.encode(changed, order="sorted"))


def amend(stored: Fields | None, change: EventData, stamp: Stamp) -> Fields:
    """Merge a policy event, or refuse it if the parameters would contradict each other."""
    stated = flatten(change.model_dump(mode="json", exclude_unset=True), Policy)
    if not stated:
        raise InvalidEvent("data: expected at least one parameter to change")
    amended = merge(stored, stated, stamp)
    try:
        in_force(amended)
    except ValidationError as error:
        raise InvalidEvent(f"{describe(error, 'data')} (with the policy in force)") from None
    return amended


@lru_cache(maxsize=32)
def _build(changed: bytes) -> PolicyInForce:
    values = _DEFAULTS | json.decode(changed)
    # Only changes go into the digest, so a release that adds a parameter leaves it as it was.
    digest = blake2b(changed, digest_size=6).hexdigest()
    return PolicyInForce(Policy.model_validate(nest(values)), values, digest)
