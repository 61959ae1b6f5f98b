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
from messages.policy import Policy, PolicyChanged
from worker.engine.facts import Fields, Incoming, Update, merge
from worker.engine.graph import RuleSet, View
from worker.engine.tables import ONLY, table

RULES = RuleSet()

POLICY = table("policy", Fields)

_DEFAULTS = flatten(Policy().model_dump(mode="json"), Policy)


class PolicyInForce(NamedTuple):
    """The policy as a model, as values by dotted path, and as the digest that signals carry."""

    policy: Policy
    values: Mapping[str, Any]
    digest: str


def in_force(stored: Fields | None) -> PolicyInForce:
    """The policy in force: the defaults, with the stored changes applied."""
    changed = {
        path: fact.value for path, fact in (stored or {}).items() if fact.value != _DEFAULTS[path]
    }
    return _build(json.encode(changed, order="sorted"))


def checked(stored: Fields | None) -> PolicyInForce:
    """The policy in force. Raises InvalidEvent if its parameters contradict each other."""
    try:
        return in_force(stored)
    except ValidationError as error:
        raise InvalidEvent(f"{describe(error, 'data')} (with the policy in force)") from None


@RULES.handler(PolicyChanged)
def policy_changed(_: View, event: Incoming[EventData]) -> Update:
    """Store the parameters that an event changes."""
    stated = flatten(event.data.model_dump(mode="json", exclude_unset=True), Policy)
    if not stated:
        raise InvalidEvent("data: expected at least one parameter to change")

    def amend(stored: Fields | None) -> Fields:
        amended = merge(stored, stated, event.stamp)
        if not event.replayed:
            checked(amended)
        return amended

    return Update(POLICY, ONLY, amend)


@lru_cache(maxsize=32)
def _build(changed: bytes) -> PolicyInForce:
    values = _DEFAULTS | json.decode(changed)
    # Only changes go into the digest, so a release that adds a parameter keeps the same digest.
    digest = blake2b(changed, digest_size=6).hexdigest()
    return PolicyInForce(Policy.model_validate(nest(values)), values, digest)
