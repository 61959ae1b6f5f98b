"""The `alert` signal: what each controversy event, on its own, did to a company's score."""

from msgspec.structs import asdict

from messages.gpf import ControversyAlert
from worker.engine.facts import Incoming
from worker.engine.graph import RuleSet, Transaction
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.formulas import alert_kind, counts, needs_review
from worker.methodologies.controversies.rules import cases
from worker.methodologies.gpf.rules.scores import SCORE, Unrounded, unrounded
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.methodologies.vendors.rules.registry import OVERLAY, RANKING, SCREENS, VENDORS

_FIRST_OVERLAY = next((rule for method in OVERLAY for rule in method.rules), SCORE)
_FIRST_RANKING = next((rule for method in RANKING for rule in method.rules), _FIRST_OVERLAY)


def controversy_alert(tx: Transaction, event: Incoming[ControversyAlert]) -> None:
    company, case_id, policy = event.subject, event.data.case_id, tx.policy.controversy
    before = _score_now(tx, company)
    newest = cases.record(tx, event)
    after = _score_now(tx, company)

    flags = set(after.flags if after else ["company_not_scored"])
    if newest.stamp != event.stamp:
        flags.add("late_event")
    if needs_review(newest.value, policy):
        history = cases.histories(tx, company)[case_id]
        if counts(history, cases.clock(tx), policy):
            flags.add("negative_list_review")
    esg_before, esg_after = (score.esg if score else None for score in (before, after))
    content = {
        "kind": alert_kind(esg_before, esg_after, newest.value.status),
        "case_id": case_id,
        **asdict(newest.value),
        "esg_before": None if esg_before is None else half_up(esg_before, 1),
        "esg_after": None if esg_after is None else half_up(esg_after, 1),
        "flags": sorted(flags),
    }
    tx.announce("alert", company, content)


def _score_now(tx: Transaction, company: str) -> Unrounded | None:
    """The score at this point in the log, so that an alert is the same however batches fall."""
    _recompute_for(tx, company)
    eligibility = tx.get(ELIGIBILITY, company)
    return unrounded(tx, company, eligibility) if isinstance(eligibility, Eligible) else None


def _recompute_for(tx: Transaction, company: str) -> None:
    """Bring up to date what this company's score reads. Other rankings wait for the batch's end."""
    # A screen can exclude any company, and so move any market's minimum.
    if any(screen.is_on(tx.policy) for screen in SCREENS):
        tx.recompute(before=SCORE)
        return
    tx.recompute(before=_FIRST_RANKING)
    eligibility = tx.get(ELIGIBILITY, company)
    for vendor in tx.policy.vendors.order:
        if VENDORS[vendor].ranking:
            tx.recompute(before=_FIRST_OVERLAY)
            return
        if isinstance(eligibility, Eligible) and eligibility.vendor == vendor:
            return


RULES = RuleSet(handlers={ControversyAlert: controversy_alert})
