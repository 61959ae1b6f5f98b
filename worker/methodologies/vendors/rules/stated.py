"""Pillar scores as vendors state them."""

from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from messages.fields import VENDOR_SCALES, Vendor
from messages.gpf import VendorScore
from messages.key_issues import PILLAR_OF
from worker.engine.facts import Fields, Incoming, merge, value_of
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.tables import Table, table
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS, Triple


class Pillars(Struct, frozen=True, omit_defaults=True, gc=False):
    """What GPF's method takes from a vendor."""

    # E, S and G out of 10.
    scores: Triple
    # When each was rated: it absorbs the cases known by then. None absorbs none.
    rated: tuple[Moment | None, Moment | None, Moment | None]
    weights: Triple | None = None
    # Each key issue's weight within its pillar.
    shares: dict[str, float] | None = None
    # Key issues computed from detail. A case acts there, and not provisionally as well.
    computed_issues: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()


class VendorRating(Struct, frozen=True, gc=False):
    """What a vendor's method makes of a company."""

    # None unless there are all three.
    pillars: Pillars | None
    block: Content
    # For the `vendor` signal.
    flags: tuple[str, ...] = ()


# Fields as in the event.
STATED: dict[Vendor, Table[Fields]] = {
    vendor: table(f"stated:{vendor}", Fields) for vendor in VENDOR_SCALES
}


def vendor_score(tx: Transaction, event: Incoming[VendorScore]) -> None:
    stated = event.data.model_dump(exclude_unset=True)
    restate(tx, STATED[stated.pop("vendor")], event, stated)


def restate(
    tx: Transaction, ratings: Table[Fields], event: Incoming[Any], stated: Mapping[str, Any]
) -> None:
    """Store a vendor's figures field by field, each with the date by which it absorbs cases."""
    stored = tx.get(ratings, event.subject) or {}
    if not event.dated:
        # A file sent again is no new rating, and must not absorb a case that came in between.
        stated = {
            name: value
            for name, value in stated.items()
            if name not in stored or stored[name].value != value
        }
    tx.set(ratings, event.subject, merge(stored, stated, event.stamp) or None)


def stated_pillars(view: View, vendor: Vendor, company: str, *, absorbs: bool) -> Pillars | None:
    """A vendor's own pillar scores, if it has given all three."""
    fields = view.get(STATED[vendor], company)
    if not fields:
        return None
    e, s, g = fields.get("e"), fields.get("s"), fields.get("g")
    if not (e and s and g) or None in (e.value, s.value, g.value):
        return None
    out_of_ten = VENDOR_SCALES[vendor].out_of_ten
    return Pillars(
        scores=(out_of_ten(e.value), out_of_ten(s.value), out_of_ten(g.value)),
        rated=(e.stamp.moment, s.stamp.moment, g.stamp.moment) if absorbs else (None, None, None),
        weights=stated_weights(fields),
        shares=stated_shares(fields),
    )


def stated_weights(fields: Fields) -> Triple | None:
    weights = value_of(fields, "weights")
    return (weights["e"], weights["s"], weights["g"]) if weights else None


def stated_shares(fields: Fields) -> dict[str, float] | None:
    """Each weighted issue's share of its pillar, which may hold issues that are not listed."""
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


RULES = RuleSet(handlers={VendorScore: vendor_score})
