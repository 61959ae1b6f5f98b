"""Pillar scores as vendors state them."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from msgspec import Struct

from messages.errors import InvalidEvent
from messages.fields import VENDOR_SCALES, Vendor
from messages.gpf import VendorScore
from messages.key_issues import PILLAR_OF
from worker.engine.facts import ORDINARY, Fields, Incoming, Stamp, Update, merge, value_of
from worker.engine.graph import RuleSet, View
from worker.engine.tables import Table, table
from worker.formulas.moments import DAY, Moment, start_of
from worker.formulas.pillars import PILLARS, Triple

RULES = RuleSet()


class Pillars(Struct, frozen=True, omit_defaults=True, gc=False):
    """A vendor's pillars for a company, with the other details that GPF's method needs."""

    # E, S and G out of 10.
    scores: Triple
    # When each pillar was last scored. None for a pillar that never absorbs a case.
    rated: tuple[Moment | None, Moment | None, Moment | None]
    # When the oldest of the three was given. None if all are computed from our own detail.
    dated: int | None
    # When the vendor says that it last reviewed the company.
    reviewed: int | None = None
    # The vendor's own name for the company's industry.
    industry: str | None = None
    weights: Triple | None = None
    # Each key issue's weight within its pillar.
    shares: dict[str, float] | None = None
    # Key issues computed from detail. A case lowers such an issue, and gets no other deduction.
    computed_issues: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


# By vendor, then company: the fields of `esg.vendor.score`.
STATED: dict[Vendor, Table[Fields]] = {
    vendor: table(f"stated:{vendor}", Fields) for vendor in VENDOR_SCALES
}


def is_real(stamp: Stamp) -> bool:
    """Whether an event has no priority. A figure with a priority only fills in for a real one."""
    return stamp.priority == ORDINARY


@RULES.handler(VendorScore)
def vendor_score(_: View, event: Incoming[VendorScore]) -> Update:
    """Store the figures that the event states in its vendor's table."""
    stated, reviewed = event.data.model_dump(mode="json", exclude_unset=True), event.data.reviewed
    if reviewed and start_of(reviewed) > event.stamp.time + DAY and is_real(event.stamp):
        raise InvalidEvent(
            f"data.reviewed: expected at most the day of the event's time, got {reviewed}; a "
            "review in the future would hide cases"
        )
    return restate(STATED[stated.pop("vendor")], event, stated)


def restate(ratings: Table[Fields], event: Incoming[Any], stated: Mapping[str, Any]) -> Update:
    """Store a vendor's figures field by field, each with its date."""

    def apply(stored: Fields | None) -> Fields | None:
        new = stated if event.dated else not_repeated(stored or {}, stated, event.stamp)
        return merge(stored, new, event.stamp) or None

    return Update(ratings, event.subject, apply)


def not_repeated(stored: Fields, stated: Mapping[str, Any], stamp: Stamp) -> dict[str, Any]:
    """Keep only an undated event's changed figures, so that a resent file is not a new rating."""
    known = {n: fact.value for n, fact in stored.items() if fact.stamp.priority >= stamp.priority}
    return {n: value for n, value in stated.items() if n not in known or known[n] != value}


def review_time(fields: Fields) -> int | None:
    """The start of the day on which the vendor says that it last reviewed the company."""
    reviewed = value_of(fields, "reviewed")
    return start_of(date.fromisoformat(reviewed)) if reviewed else None


def stated_pillars(view: View, vendor: Vendor, company: str, *, absorbs: bool) -> Pillars | None:
    """A vendor's own pillar scores, if it has given all three."""
    fields = view.get(STATED[vendor], company) or {}
    e, s, g = fields.get("e"), fields.get("s"), fields.get("g")
    if not (e and s and g) or None in (e.value, s.value, g.value):
        return None
    out_of_ten = VENDOR_SCALES[vendor].out_of_ten
    together = e.stamp.moment if e.stamp == s.stamp == g.stamp else None
    rated = (together,) * 3 if together else (e.stamp.moment, s.stamp.moment, g.stamp.moment)
    return Pillars(
        scores=(out_of_ten(e.value), out_of_ten(s.value), out_of_ten(g.value)),
        rated=rated if absorbs else (None, None, None),
        dated=min(rated).time,
        reviewed=review_time(fields),
        industry=value_of(fields, "industry"),
        weights=stated_weights(fields),
        shares=stated_shares(fields),
    )


def stated_weights(fields: Fields) -> Triple | None:
    """The vendor's own weights for E, S and G, if it has given them."""
    weights = value_of(fields, "weights")
    return (weights["e"], weights["s"], weights["g"]) if weights else None


def stated_shares(fields: Fields) -> dict[str, float] | None:
    """Each weighted issue's share of its pillar. A pillar may also have unlisted issues."""
    issues = value_of(fields, "key_issues")
    if not issues:
        return None
    weights = {
        issue: rated["weight"]
        for issue, rated in sorted(issues.items())
        if rated.get("weight") is not None
    }
    totals = dict.fromkeys(PILLARS, 0.0)
    for issue, weight in weights.items():
        totals[PILLAR_OF[issue]] += weight
    if pillar_weights := value_of(fields, "weights"):
        totals = {pillar: max(total, pillar_weights[pillar]) for pillar, total in totals.items()}
    return {
        issue: weight and weight / totals[PILLAR_OF[issue]] for issue, weight in weights.items()
    }
