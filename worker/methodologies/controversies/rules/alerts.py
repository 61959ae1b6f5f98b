"""The `alert` signal: what each controversy event, on its own, did to a company's score."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import asdict, replace

from messages.gpf import ControversyAlert
from worker.engine.facts import Incoming
from worker.engine.graph import RuleSet, Transaction
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.formulas.cases import (
    AlertFigures,
    alert_kind,
    counts,
    needs_review,
)
from worker.methodologies.controversies.rules.cases import CASES, carried_as, state_of
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS, Deductions
from worker.methodologies.controversies.rules.rows import NO_CASES, history_of
from worker.methodologies.gpf.rules.scores import score, unrounded
from worker.methodologies.issuers.rules.clock import clock
from worker.methodologies.issuers.rules.families import successors
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Ineligible
from worker.methodologies.vendors.rules.registry import OVERLAY, RANKING, SCREENS, VENDORS

_FIRST_OVERLAY = next((rule for part in OVERLAY for rule in part.rules), score)
_FIRST_RANKING = next((rule for part in RANKING for rule in part.rules), _FIRST_OVERLAY)


def alert(
    tx: Transaction, event: Incoming[ControversyAlert], retracted: bool
) -> Callable[[], None]:
    """Score the company before a case event. The function returned announces the difference."""
    company, before, _ = _score_now(tx, event.subject)
    # A retracted case can no longer be looked up afterwards.
    known_as = _known_as(tx, event) if retracted else None
    return partial(_announce, tx, event, company, before, known_as, retracted=retracted)


def _known_as(tx: Transaction, event: Incoming[ControversyAlert]) -> str:
    return carried_as(tx, successors(tx, event.subject), event.data.case_id)


def _announce(
    tx: Transaction,
    event: Incoming[ControversyAlert],
    company: str,
    before: AlertFigures | None,
    known_as: str | None,
    *,
    retracted: bool,
) -> None:
    case_id, policy = event.data.case_id, tx.policy.controversy
    _, after, flags = _score_now(tx, event.subject)
    if states := (tx.get(CASES, event.subject) or NO_CASES).get(case_id):
        case = states[-1].value
        if needs_review(case, policy) and counts(history_of(states), clock(tx), policy):
            flags.add("negative_list_review")
        if states[-1].stamp != event.stamp and not retracted:
            flags.add("late_event")
    else:
        case = replace(state_of(event.data), status="archived")
    if retracted:
        flags.add("retracted")
    content = {
        "kind": alert_kind(before, after, case),
        "case_id": known_as or _known_as(tx, event),
        **asdict(case),
        "esg_before": before and half_up(before.esg, 1),
        "esg_after": after and half_up(after.esg, 1),
        "flags": sorted(flags),
    }
    tx.announce("alert", company, content)


def _score_now(tx: Transaction, subject: str) -> tuple[str, AlertFigures | None, set[str]]:
    """Score the subject or its survivor now, so that an alert does not depend on batch size."""
    tx.recompute(before=_FIRST_RANKING)
    company = successors(tx, subject)[-1]
    _rank_for(tx, company)
    eligibility = tx.get(ELIGIBILITY, company)
    if eligibility is None or isinstance(eligibility, Ineligible):
        return company, None, {"company_not_scored"}
    result, deducted, net = unrounded(tx, company, eligibility), 0.0, 0.0
    if isinstance(eligibility, Eligible):
        deducted = sum((tx.get(DEDUCTIONS, company) or Deductions()).points)
        net = sum(eligibility.pillars.scores) - deducted
    return company, AlertFigures(result.esg, deducted, net), set(result.flags)


def _rank_for(tx: Transaction, company: str) -> None:
    """Run the rankings that this company's score may read. The rest run at the batch's end."""
    # A screen can exclude any company, and so move any market's minimum.
    if any(screen.is_on(tx.policy) for screen in SCREENS):
        tx.recompute(before=score)
        return
    eligibility = tx.get(ELIGIBILITY, company)
    for vendor in tx.policy.vendors.order:
        if VENDORS[vendor].ranking:
            tx.recompute(before=_FIRST_OVERLAY)
            return
        if isinstance(eligibility, Eligible) and eligibility.vendor == vendor:
            return


RULES = RuleSet(observers={ControversyAlert: alert})
