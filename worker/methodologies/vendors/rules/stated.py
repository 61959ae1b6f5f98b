"""Pillar scores as vendors state them."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

from msgspec import Struct, json

from messages.errors import InvalidEvent
from messages.fields import VENDOR_SCALES, Pillar, Vendor
from messages.gpf import VendorScore
from messages.key_issues import PILLAR_OF
from worker.engine.facts import (
    ORDINARY,
    Fields,
    Incoming,
    Stamp,
    Update,
    merge,
    value_of,
)
from worker.engine.graph import Content, RuleSet, Transaction, Trigger, View
from worker.engine.history import Head, Statement, heads, in_effect, last_statement, statements
from worker.engine.tables import Table, table
from worker.formulas.moments import DAY, Moment, start_of
from worker.formulas.pillars import PILLARS, Triple
from worker.methodologies.controversies.formulas.absorption import PastScore, with_score


class Pillars(Struct, frozen=True, omit_defaults=True, gc=False):
    """What GPF's method takes from a vendor."""

    # E, S and G out of 10.
    scores: Triple
    # When each was last scored. None for a pillar that never absorbs a case.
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
# By pillar: the first score and the recent ones. A deduction then needs to read only this row.
PastScores = dict[str, list[PastScore]]
PAST_SCORES: dict[Vendor, Table[PastScores]] = {
    vendor: table(f"past-scores:{vendor}", PastScores) for vendor in VENDOR_SCALES
}

# The row serves a review period of up to this many months. A longer one reads the history.
_KEPT_MONTHS = 12
_KEPT = _KEPT_MONTHS * 31 * DAY


def vendor_score(_: View, event: Incoming[VendorScore]) -> Update:
    stated, reviewed = event.data.model_dump(mode="json", exclude_unset=True), event.data.reviewed
    if (
        reviewed
        and start_of(reviewed) > event.stamp.time + DAY
        and event.stamp.priority == ORDINARY
    ):
        raise InvalidEvent(
            f"data.reviewed: expected at most the day of the event's time, got {reviewed}; a "
            "review in the future would hide cases"
        )
    return restate(STATED[stated.pop("vendor")], event, stated)


def restate(ratings: Table[Fields], event: Incoming[Any], stated: Mapping[str, Any]) -> Update:
    """Store a vendor's figures field by field, each with its date."""

    def apply(stored: Fields | None) -> Fields | None:
        new = stated if event.dated else _not_repeated(stored or {}, stated)
        return merge(stored, new, event.stamp) or None

    return Update(ratings, event.subject, apply)


def _not_repeated(stored: Fields, stated: Mapping[str, Any]) -> dict[str, Any]:
    """An undated file that is sent again is no new rating, so its repeats keep their dates."""
    return {n: value for n, value in stated.items() if n not in stored or stored[n].value != value}


class Version(NamedTuple):
    """A vendor's figures for a company as they stood from one time on."""

    time: int
    dated: bool
    fields: Fields


def versions(
    view: View,
    ratings: Table[Fields],
    company: str,
    stated_by: Callable[[Statement], Mapping[str, Any]] = lambda said: json.decode(said.data),
) -> list[Version]:
    """A row that `restate` keeps, at each time that changed it. Corrections are applied."""
    counting, _ = in_effect(statements(view, ratings, company))
    changes, row = [], Fields()
    for said in counting:
        stated = stated_by(said) if said.dated else _not_repeated(row, stated_by(said))
        row = merge(row, stated, said.stamp)
        changes.append((said.stamp.moment, said, stated))
    by_time, row = {}, {}
    for (time, _), said, stated in sorted(changes, key=itemgetter(0)):
        row = merge(row, stated, said.stamp)
        by_time[time] = Version(time, said.dated, row)
    return list(by_time.values())


def stated_past(vendor: Vendor, view: View, company: str, pillar: Pillar) -> list[PastScore]:
    """A vendor's scores for a pillar, oldest first. Any that bears on no deduction may be gone."""
    scores = (view.get(PAST_SCORES[vendor], company) or {}).get(pillar, [])
    longer = view.policy.controversy.review_months > _KEPT_MONTHS
    if longer and scores and scores[0].time <= scores[-1].time - _KEPT:
        return _from_history(vendor, view, company)[pillar]
    return scores


def _recent(scores: list[PastScore]) -> list[PastScore]:
    """Leave out the scores after the first that were replaced before the review period began."""
    start = scores[-1].time - _KEPT
    if len(scores) < 3 or scores[2].time > start:
        return scores
    return [scores[0], *scores[bisect_right(scores, start, key=attrgetter("time")) - 1 :]]


def _keep_past(
    vendor: Vendor, tx: Transaction, company: str, old: Head | None, new: Head | None
) -> None:
    """Add a new statement to the past scores, or else list them again from the history."""
    past = None
    if new and new.follows(old):
        past = _with_statement(
            vendor, tx, company, last_statement(tx, STATED[vendor], company, new)
        )
    if past is None:
        past = {p: _recent(scores) for p, scores in _from_history(vendor, tx, company).items()}
    tx.set_untracked(PAST_SCORES[vendor], company, past or None)


def _from_history(vendor: Vendor, view: View, company: str) -> PastScores:
    past, out_of_ten = PastScores(), VENDOR_SCALES[vendor].out_of_ten
    for time, dated, fields in versions(view, STATED[vendor], company):
        for pillar in PILLARS:
            fact = fields.get(pillar)
            is_new = fact and fact.stamp.time == time and _is_ordinary(fact.stamp)
            if is_new and fact and fact.value is not None:
                score = PastScore(time, out_of_ten(fact.value), dated)
                past[pillar] = with_score(past.get(pillar, []), score) or []
    return past


def _with_statement(vendor: Vendor, view: View, company: str, said: Statement) -> PastScores | None:
    """The past scores with one more statement. None if only the history can tell."""
    past = dict(view.get(PAST_SCORES[vendor], company) or {})
    if not _is_ordinary(said.stamp):
        return past
    stated, fields = json.decode(said.data), view.get(STATED[vendor], company) or {}
    for pillar in PILLARS:
        if pillar not in stated:
            continue
        value = stated[pillar]
        if not said.dated and fields[pillar].stamp != said.stamp:
            if fields[pillar].value == value:
                continue  # a repeat
            return None
        if value is None:
            return None
        score = PastScore(said.stamp.time, VENDOR_SCALES[vendor].out_of_ten(value), said.dated)
        if (scores := with_score(past.get(pillar, []), score)) is None:
            return None
        past[pillar] = _recent(scores)
    return past


def _is_ordinary(stamp: Stamp) -> bool:
    """A score with a priority only stands in until a real one comes, so it is no past score."""
    return stamp.priority == ORDINARY


def review_time(fields: Fields) -> int | None:
    reviewed = value_of(fields, "reviewed")
    return start_of(date.fromisoformat(reviewed)) if reviewed else None


def stated_pillars(view: View, vendor: Vendor, company: str, *, absorbs: bool) -> Pillars | None:
    """A vendor's own pillar scores, if it has given all three."""
    fields = view.get(STATED[vendor], company)
    if not fields:
        return None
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


RULES = RuleSet(
    handlers={VendorScore: vendor_score},
    triggers=[Trigger(heads(STATED[name]), partial(_keep_past, name)) for name in VENDOR_SCALES],
)
