"""Which portfolios hold each security, and which company's result applies to the security."""

from msgspec import Struct
from msgspec.structs import replace

from messages.fields import Risk
from worker.engine.facts import Fact, Fields
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import differing, move_in_lists, move_in_maps
from worker.engine.tables import ONLY, table
from worker.methodologies.gpf.formulas.valuation import discount_rule
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.green_bonds.rules.financed import FINANCED, Financed
from worker.methodologies.issuers.formulas import share_of
from worker.methodologies.issuers.rules.companies import COMPANIES, identifiers
from worker.methodologies.issuers.rules.families import successors
from worker.methodologies.portfolios.rules.books import HOLDINGS, Book, Positions

RULES = RuleSet()


class Exposure(Struct, frozen=True, omit_defaults=True, gc=False):
    """The results of a security that a portfolio reads."""

    company: str | None = None
    status: str = "unknown"
    # E, S, G and ESG as published.
    scores: tuple[float, float, float, float] | None = None
    risk: Risk | None = None
    screening_rules: tuple[str, ...] = ()
    green: Financed | None = None
    # Other companies that affect which company this is, such as one that merged into `company`.
    through: tuple[str, ...] = ()


# By security: its position in each portfolio.
HELD = table("held", Positions)
EXPOSURES = table("exposure", Exposure)
# By company: the held securities whose exposure depends on that company.
HELD_THROUGH = table("held-through", list[str])
ISIN_OWNERS = table("isin-owners", list[str])
# The first portfolio sets this. Until then, a changed score does not look up its holders.
IN_USE = table("portfolios-in-use", bool)


@RULES.rule(
    EXPOSURES,
    inputs=[HELD],
    policy={"valuation.low_risk_above": HELD, "valuation.high_risk_below": HELD},
)
def exposure(view: View, security: str) -> Exposure | None:
    """Find a held security's results: its company's score, and any green bond figures."""
    if not view.get(HELD, security):
        return None
    green = view.get(FINANCED, security)
    named = _company_behind(view, security, green)
    *through, company = successors(view, named) if named else [None]
    owners = (
        name for one in view.get(ISIN_OWNERS, security) or () for name in successors(view, one)
    )
    others = {*through, *owners, share_of(security)} - {company}
    found = Exposure(company, green=green, through=tuple(sorted(filter(None, others))))
    score = view.get(SCORES, company) if company else None
    if score is None:
        return replace(found, status="unscored" if company or green else "unknown")
    summary, figures = score.summary, score.figures
    if figures and summary.esg is not None:
        risk, _ = discount_rule(summary.esg, view.policy.valuation)
        scores = figures.e, figures.s, figures.g, summary.esg
        return replace(found, status="scored", scores=scores, risk=risk)
    rules = (flag.partition(":")[2] for flag in summary.flags if flag.startswith("excluded:"))
    return replace(found, status=summary.status, screening_rules=tuple(rules))


def _company_behind(view: View, security: str, green: Financed | None) -> str | None:
    """Find a bond's issuer, or else the company with this id, ISIN or share line."""
    if bond := view.get(BONDS, security):
        return bond.value.issuer
    if green:
        return green.issuer
    if view.get(SCORES, security):
        return security
    if owners := view.get(ISIN_OWNERS, security):
        return owners[0] if len({successors(view, one)[-1] for one in owners}) == 1 else None
    share = share_of(security)
    return share if share and view.get(SCORES, share) else None


@RULES.trigger(HOLDINGS)
def _index_holders(
    tx: Transaction, portfolio: str, old: Fact[Book] | None, new: Fact[Book] | None
) -> None:
    tx.set(IN_USE, ONLY, True)
    before, after = (fact.value.positions if fact else {} for fact in (old, new))
    tx.rows(EXPOSURES, differing(before, after))  # in one round trip, for the portfolios' sums
    move_in_maps(tx, HELD, portfolio, before, after)


@RULES.trigger(EXPOSURES)
def _index_company(
    tx: Transaction, security: str, old: Exposure | None, new: Exposure | None
) -> None:
    # A security is also listed under its own id, as a company with that id may come later.
    left, joined = (
        {security, e.company or security, *e.through} if e else set() for e in (old, new)
    )
    move_in_lists(tx, HELD_THROUGH, security, left, joined)


@RULES.trigger(COMPANIES)
def _index_isin(tx: Transaction, company: str, old: Fields | None, new: Fields | None) -> None:
    left, joined = (set(identifiers(fields, "isin")) for fields in (old, new))
    move_in_lists(tx, ISIN_OWNERS, company, left, joined)


@RULES.trigger(SCORES)
def _score_changed(tx: Transaction, company: str, *_: object) -> None:
    if tx.get(IN_USE, ONLY) and (securities := tx.get(HELD_THROUGH, company)):
        tx.invalidate(exposure, securities)


@RULES.trigger(BONDS, FINANCED, ISIN_OWNERS)
def _security_changed(tx: Transaction, security: str, *_: object) -> None:
    if tx.get(IN_USE, ONLY) and tx.get(HELD, security):
        tx.invalidate(exposure, (security,))
