"""Keeps the past pillar scores that a vendor has stated, as far back as deductions need them."""

from functools import partial

from msgspec import json

from messages.fields import VENDOR_SCALES, Pillar, Vendor
from worker.engine.graph import RuleSet, Transaction, Trigger, View
from worker.engine.history import Head, Statement, heads, last_statement
from worker.engine.tables import Table, table
from worker.formulas.moments import DAY
from worker.formulas.pillars import PILLARS
from worker.methodologies.controversies.formulas.absorption import PastScore, with_score
from worker.methodologies.vendors.rules.past import bearing, versions
from worker.methodologies.vendors.rules.stated import STATED, is_real

# By pillar: the first score and the recent ones. A deduction then needs to read only this row.
PastScores = dict[str, list[PastScore]]
PAST_SCORES: dict[Vendor, Table[PastScores]] = {
    vendor: table(f"past-scores:{vendor}", PastScores) for vendor in VENDOR_SCALES
}

# The row covers a review period of up to this many months. A longer period needs the history.
_KEPT_MONTHS = 12
_KEPT = _KEPT_MONTHS * 31 * DAY


def stated_past(vendor: Vendor, view: View, company: str, pillar: Pillar) -> list[PastScore]:
    """A vendor's scores for a pillar, oldest first. It may omit scores that no deduction needs."""
    scores = (view.get(PAST_SCORES[vendor], company) or {}).get(pillar, [])
    longer = view.policy.controversy.review_months > _KEPT_MONTHS
    if longer and scores and scores[0].time <= scores[-1].time - _KEPT:
        return _from_history(vendor, view, company)[pillar]
    return scores


def _recent(scores: list[PastScore]) -> list[PastScore]:
    """Keep the first score, and the scores that were in force during the review period."""
    start = scores[-1].time - _KEPT
    if len(scores) < 3 or scores[2].time > start:
        return scores
    return [scores[place] for place in bearing([one.time for one in scores], start)]


def _keep_past(
    vendor: Vendor, tx: Transaction, company: str, old: Head | None, new: Head | None
) -> None:
    """Add a new statement to the past scores, or else list them again from the history."""
    past = None
    if new and new.follows(old):
        said = last_statement(tx, STATED[vendor], company, new)
        past = _with_statement(vendor, tx, company, said)
    if past is None:
        past = {p: _recent(scores) for p, scores in _from_history(vendor, tx, company).items()}
    tx.set_untracked(PAST_SCORES[vendor], company, past or None)


def _from_history(vendor: Vendor, view: View, company: str) -> PastScores:
    """Every past score of each pillar, read from the statements."""
    past, out_of_ten = PastScores(), VENDOR_SCALES[vendor].out_of_ten
    for version in versions(view, STATED[vendor], company):
        for pillar in PILLARS:
            if version.states([pillar]) and (value := version.fields[pillar].value) is not None:
                score = PastScore(version.time, out_of_ten(value), version.dated)
                past[pillar] = with_score(past.get(pillar, []), score) or []
    return past


def _with_statement(vendor: Vendor, view: View, company: str, said: Statement) -> PastScores | None:
    """Add a statement to the past scores. None if they must be rebuilt from the history."""
    past = dict(view.get(PAST_SCORES[vendor], company) or {})
    if not is_real(said.stamp):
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


RULES = RuleSet(
    triggers=[Trigger(heads(STATED[name]), partial(_keep_past, name)) for name in VENDOR_SCALES]
)
