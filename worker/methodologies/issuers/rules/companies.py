"""A company's details, its parent, and the company that it has merged into."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from messages.errors import InvalidEvent, shorten
from messages.gpf import CompanyIds, CompanyKind, CompanyMerged, CompanyRemoved, CompanyUpdated
from worker.engine.facts import Fields, Incoming, Update, set_fields, supersedes, value_of
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.tables import table

RULES = RuleSet()


class Merger(Struct, frozen=True, gc=False):
    """The company that another has merged into, and when."""

    into: str
    time: int
    arrival: int


class Profile(Struct, frozen=True, omit_defaults=True, gc=False):
    """The part of a company's facts that scoring reads. A new name recomputes nothing."""

    # A merged company is removed too.
    removed: bool = False
    sector: str | None = None
    market: str | None = None
    kind: CompanyKind = "corporate"
    industry_group: str | None = None
    market_cap_usd: float | None = None
    listed: bool = False
    parent: str | None = None
    merger: Merger | None = None


# The event's fields. Each entry of `ids` and `other_ids` is a separate field, as in `ids.isin` and
# `other_ids.TH0000000009`. A row also holds `removed` and `merged_into`.
COMPANIES = table("company", Fields)
PROFILES = table("profile", Profile)

# The fields that name another company, as they are stored and as events state them.
_LINKS = {"parent": "data.parent", "merged_into": "data.into"}


@RULES.handler(CompanyUpdated)
def company_updated(view: View, event: Incoming[CompanyUpdated]) -> Update:
    """Store the details that the event states, and bring back a company that was removed."""
    stated = event.data.model_dump(exclude_unset=True)
    if "ids" in stated and stated["ids"] is None:
        stated["ids"] = dict.fromkeys(CompanyIds.model_fields)
    for group in ("ids", "other_ids"):
        stated |= {f"{group}.{name}": value for name, value in stated.pop(group, {}).items()}
    if event.data.parent:
        _refuse_cycle(view, event, "parent", event.data.parent)
    return set_fields(COMPANIES, event, stated | {"removed": False})


@RULES.handler(CompanyRemoved)
def company_removed(_: View, event: Incoming[CompanyRemoved]) -> Update:
    return set_fields(COMPANIES, event, {"removed": True})


@RULES.handler(CompanyMerged)
def company_merged(view: View, event: Incoming[CompanyMerged]) -> Update:
    """Store a merger. Only a retraction undoes it, and later details of the old company do not."""
    _refuse_cycle(view, event, "merged_into", event.data.into)
    return set_fields(COMPANIES, event, {"merged_into": event.data.into})


def _refuse_cycle(view: View, event: Incoming[Any], link: str, to: str) -> None:
    """Refuse a link that makes a cycle before it is written, as undoing a batch costs more."""
    stored = view.get(COMPANIES, event.subject) or {}
    if not event.replayed and supersedes(event.stamp, stored.get(link)):
        _check_chain(view, event.subject, link, to)


@RULES.trigger(COMPANIES)
def _links_changed(tx: Transaction, company: str, old: Fields | None, new: Fields | None) -> None:
    """Refuse a retraction that brings back a link, if that makes a cycle."""
    for link in _LINKS:
        if new and (to := value_of(new, link)) and to != value_of(old or {}, link):
            _check_chain(tx, company, link, to)


def _check_chain(view: View, company: str, link: str, to: str) -> None:
    chain = [company, to]
    while chain[-1] and chain[-1] != company:
        chain.append(value_of(view.get(COMPANIES, chain[-1]) or {}, link))
    if chain[-1]:
        raise InvalidEvent(
            f"{_LINKS[link]}: this would make a cycle: {shorten(' -> '.join(chain))}"
        )


def identifiers(fields: Fields | None, kind: str) -> Iterator[str]:
    """A company's identifiers of one kind, such as `isin`. The main one comes first."""
    if main := value_of(fields or {}, f"ids.{kind}"):
        yield main
    for name, fact in (fields or {}).items():
        if fact.value == kind and name.startswith("other_ids."):
            yield name.removeprefix("other_ids.")


@RULES.rule(PROFILES, inputs=[COMPANIES])
def profile(view: View, company: str) -> Profile | None:
    fields = view.get(COMPANIES, company)
    if fields is None:
        return None
    merged, listed = fields.get("merged_into"), value_of(fields, "listed")
    if listed is None:
        listed = bool(value_of(fields, "ids.ticker") or value_of(fields, "ids.ric"))
    return Profile(
        removed=bool(merged or value_of(fields, "removed")),
        sector=value_of(fields, "sector"),
        market=value_of(fields, "market"),
        kind=value_of(fields, "kind") or "corporate",
        industry_group=value_of(fields, "industry_group"),
        market_cap_usd=value_of(fields, "market_cap_usd"),
        listed=listed,
        parent=value_of(fields, "parent"),
        merger=Merger(merged.value, *merged.stamp.moment) if merged else None,
    )
