"""The `credit` signal: an issuer's credit score, with its bonds."""

from datetime import date, timedelta

from msgspec import Struct, convert

from messages.gpf import BondUpdated, CreditAssessment
from worker.engine.facts import Fact, Incoming
from worker.engine.graph import Content, Output, RuleSet, Transaction, Trigger, View
from worker.engine.tables import Table, table
from worker.formulas.moments import to_datetime
from worker.formulas.rounding import half_up
from worker.methodologies.gpf.formulas.credit import core, credit_score, modifier
from worker.methodologies.gpf.rules.scores import SCORES, Score, summary_changed
from worker.methodologies.issuers.rules.companies import PROFILES, Profile


class Assessment(Struct, frozen=True, gc=False):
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
    """What a credit signal shows of a scored green bond."""

    maturity: date | None
    scores: dict[str, float | None]


ASSESSMENTS: Table[Fact[Assessment]] = table("credit-assessment", Fact[Assessment])
BONDS: Table[Fact[Bond]] = table("bond", Fact[Bond])
# By issuer: its bonds' terms, so that its signal needs one read.
ISSUED: Table[dict[str, Bond]] = table("issued", dict[str, Bond])
# By issuer: its scored green bonds. The green rules keep it up to date.
GREEN_ISSUED: Table[dict[str, GreenIssue]] = table("green-issued", dict[str, GreenIssue])


def credit_assessment(tx: Transaction, event: Incoming[CreditAssessment]) -> None:
    tx.set_fact(ASSESSMENTS, event, convert(event.data.model_dump(), Assessment))


def bond_updated(tx: Transaction, event: Incoming[BondUpdated]) -> None:
    data = event.data
    maturity = data.maturity
    if isinstance(maturity, float):
        maturity = to_datetime(event.stamp.time).date() + timedelta(days=round(maturity * 365.25))
    tx.set_fact(BONDS, event, Bond(data.issuer, data.rating, maturity, data.spread_bps))


def credit_signal(view: View, issuer: str) -> Content | None:
    assessment = view.get(ASSESSMENTS, issuer)
    if not (assessment and (score := view.get(SCORES, issuer))):
        return None
    summary, profile = score.summary, view.get(PROFILES, issuer)
    content: Content = {
        "status": summary.status,
        "esg": None,
        "core": None,
        "modifier": None,
        "credit_score": None,
        "bonds": _bonds(view, issuer),
        "flags": list(summary.flags),
    }
    if profile and profile.kind == "government" and not profile.removed:
        # Never a first signal. It withdraws the score of an issuer that is reclassified.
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


def _bonds(view: View, issuer: str) -> list[Content]:
    green = view.get(GREEN_ISSUED, issuer) or {}
    bonds = {isin: Bond(issuer, None, issue.maturity, None) for isin, issue in green.items()}
    bonds |= view.get(ISSUED, issuer) or {}
    return [
        {
            "id": bond_id,
            "rating": bond.rating,
            "maturity": bond.maturity and bond.maturity.isoformat(),
            "spread_bps": bond.spread_bps,
        }
        | ({"green": green[bond_id].scores} if bond_id in green else {})
        for bond_id, bond in sorted(bonds.items())
    ]


def _index_issuer(
    tx: Transaction, bond: str, old: Fact[Bond] | None, new: Fact[Bond] | None
) -> None:
    if old:
        issued = tx.get(ISSUED, old.value.issuer) or {}
        others = {other: terms for other, terms in issued.items() if other != bond}
        tx.set(ISSUED, old.value.issuer, others or None)
    if new:
        issued = tx.get(ISSUED, new.value.issuer) or {}
        tx.set(ISSUED, new.value.issuer, issued | {bond: new.value})


def _score_changed(tx: Transaction, issuer: str, old: Score | None, new: Score | None) -> None:
    if summary_changed(old, new) and tx.get(ASSESSMENTS, issuer) is not None:
        tx.invalidate(CREDIT, (issuer,))


def _profile_changed(
    tx: Transaction, issuer: str, old: Profile | None, new: Profile | None
) -> None:
    if old and new and old.kind != new.kind and tx.get(ASSESSMENTS, issuer):
        tx.invalidate(CREDIT, (issuer,))


CREDIT = Output(
    name="credit",
    compute=credit_signal,
    inputs=[ASSESSMENTS, ISSUED, GREEN_ISSUED],
    policy={"credit": ASSESSMENTS},
)

RULES = RuleSet(
    handlers={CreditAssessment: credit_assessment, BondUpdated: bond_updated},
    outputs=[CREDIT],
    triggers=[
        Trigger(BONDS, _index_issuer),
        Trigger(SCORES, _score_changed),
        Trigger(PROFILES, _profile_changed),
    ],
)
