"""The `credit` signal: an issuer's credit score, with its bonds."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta
from typing import Any

from msgspec import Struct, convert

from messages.gpf import BondUpdated, CreditAssessment
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.indexes import move_in_maps
from worker.engine.tables import Table, table
from worker.formulas.moments import start_of, to_datetime
from worker.formulas.rounding import half_up
from worker.methodologies.gpf.formulas.credit import core, credit_score, modifier
from worker.methodologies.gpf.rules.scores import SCORES, Score, summary_changed
from worker.methodologies.issuers.rules.clock import Calendar, has_come
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.issuers.rules.families import (
    MERGED_IN,
    predecessors,
    reach_survivor,
    successors,
)

RULES = RuleSet()


class CreditGrades(Struct, frozen=True, gc=False):
    """The credit analysts' five grades, each out of 10."""

    business_profile: float
    financial_profile: float
    support: float
    management_quality: float
    financial_policy: float


class Bond(Struct, frozen=True, gc=False):
    """A bond's terms."""

    issuer: str
    rating: str | None
    maturity: date | None
    spread_bps: float | None


class GreenIssue(Struct, frozen=True, gc=False):
    """The maturity and scores of a green bond, as a credit signal shows them."""

    maturity: date | None
    scores: dict[str, float | None]


ASSESSMENTS = table("credit-assessment", Fact[CreditGrades])
BONDS = table("bond", Fact[Bond])
# By issuer: its bonds' terms, so that its signal needs one read.
ISSUED = table("issued", dict[str, Bond])
# By issuer: its scored green bonds. The green rules keep it up to date.
GREEN_ISSUED = table("green-issued", dict[str, GreenIssue])

# A signal lists at most this many bonds, in order of id. It then stays under about 150 kB.
MOST_BONDS = 500

_MATURITIES = Calendar(RULES, "maturity", BONDS, lambda fact: _maturities([fact.value]))
_GREEN_MATURITIES = Calendar(
    RULES, "green-maturity", GREEN_ISSUED, lambda bonds: _maturities(bonds.values())
)
# A company's rows in these tables also count for the company that it merges into.
_CARRIED: list[Table[Any]] = [ISSUED, GREEN_ISSUED, MERGED_IN]


@RULES.handler(CreditAssessment, clearable=ASSESSMENTS)
def credit_assessment(_: View, event: Incoming[CreditAssessment]) -> Update:
    return set_fact(ASSESSMENTS, event, convert(event.data.model_dump(), CreditGrades))


@RULES.handler(BondUpdated, clearable=BONDS)
def bond_updated(_: View, event: Incoming[BondUpdated]) -> Update:
    data = event.data
    maturity = data.maturity
    if isinstance(maturity, float):
        maturity = to_datetime(event.stamp.time).date() + timedelta(days=round(maturity * 365.25))
    return set_fact(BONDS, event, Bond(data.issuer, data.rating, maturity, data.spread_bps))


def _is_first(content: Content) -> bool:
    """Whether to send a first signal. An unscored issuer gets one, so that its bonds are seen."""
    return content.get("status") != "removed" and "government_issuer" not in content["flags"]


@RULES.output(
    "credit",
    inputs=[ASSESSMENTS, *_CARRIED, *map(reach_survivor, _CARRIED)],
    policy={"credit": ASSESSMENTS},
    is_first=_is_first,
)
def credit_signal(view: View, issuer: str) -> Content | None:
    assessment = view.get(ASSESSMENTS, issuer)
    if not (assessment and (score := view.get(SCORES, issuer))):
        return None
    summary, profile = score.summary, view.get(PROFILES, issuer)
    bonds = [] if profile and profile.merger else outstanding_bonds(view, issuer)
    content: Content = {
        "status": summary.status,
        "esg": None,
        "core": None,
        "modifier": None,
        "credit_score": None,
        "bonds": bonds[:MOST_BONDS],
        "flags": list(summary.flags),
    }
    if len(bonds) > MOST_BONDS:
        content["bonds_omitted"] = len(bonds) - MOST_BONDS
    if profile and profile.kind == "government" and not profile.removed:
        # This is never a first signal. It withdraws the score of a reclassified issuer.
        content.update(status="unscored", flags=["government_issuer"])
    elif summary.esg is not None:
        grades, weights = assessment.value, view.policy.credit
        anchor = core(grades.business_profile, grades.financial_profile, weights)
        modifiers = modifier(
            grades.support, grades.management_quality, grades.financial_policy, summary.esg, weights
        )
        content.update(
            esg=summary.esg,
            core=half_up(anchor, 1),
            modifier=half_up(modifiers, 1),
            credit_score=half_up(credit_score(anchor, modifiers, weights), 1),
        )
    return content


def outstanding_bonds(view: View, issuer: str) -> list[Content]:
    """List the bonds that have not matured, of an issuer and of companies merged into it."""
    green: dict[str, GreenIssue] = {}
    listed: dict[str, Bond] = {}
    for name in (issuer, *predecessors(view, issuer)):
        green |= view.get(GREEN_ISSUED, name) or {}
        listed |= view.get(ISSUED, name) or {}
    bonds = {
        isin: Bond(issuer, None, issue.maturity, None) for isin, issue in green.items()
    } | listed
    return [
        {
            "id": bond_id,
            "rating": bond.rating,
            "maturity": bond.maturity and bond.maturity.isoformat(),
            "spread_bps": bond.spread_bps,
        }
        | ({"green": green[bond_id].scores} if bond_id in green else {})
        for bond_id, bond in sorted(bonds.items())
        if not has_matured(view, bond.maturity)
    ]


def has_matured(view: View, maturity: date | None) -> bool:
    return maturity is not None and has_come(view, start_of(maturity))


def _maturities(bonds: Iterable[Bond | GreenIssue]) -> list[int]:
    return [start_of(bond.maturity) for bond in bonds if bond.maturity]


@RULES.trigger(BONDS)
def _index_issuer(
    tx: Transaction, bond: str, old: Fact[Bond] | None, new: Fact[Bond] | None
) -> None:
    before, after = ({fact.value.issuer: fact.value} if fact else {} for fact in (old, new))
    move_in_maps(tx, ISSUED, bond, before, after)


@RULES.trigger(SCORES)
def _score_changed(tx: Transaction, issuer: str, old: Score | None, new: Score | None) -> None:
    if summary_changed(old, new) and tx.get(ASSESSMENTS, issuer) is not None:
        tx.invalidate(credit_signal, (issuer,))


@RULES.trigger(PROFILES)
def _profile_changed(
    tx: Transaction, issuer: str, old: Profile | None, new: Profile | None
) -> None:
    if old and new and old.kind != new.kind and tx.get(ASSESSMENTS, issuer):
        tx.invalidate(credit_signal, (issuer,))


@_MATURITIES.when_due
def _bonds_matured(tx: Transaction, bonds: Collection[str]) -> None:
    _reach_issuers(tx, {fact.value.issuer for fact in tx.rows(BONDS, bonds).values()})


@_GREEN_MATURITIES.when_due
def _reach_issuers(tx: Transaction, issuers: Iterable[str]) -> None:
    tx.invalidate(credit_signal, [successors(tx, issuer)[-1] for issuer in issuers])
