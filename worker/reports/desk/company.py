"""Reads the details that a company's signals lack: exclusions, inputs, overrides and cases."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from msgspec import Struct

from worker.formulas.rounding import half_up
from worker.methodologies.explaining.nodes import EventOrigin
from worker.methodologies.explaining.values import origin
from worker.methodologies.gpf.rules.overrides import IN_FORCE, OVERRIDES
from worker.methodologies.gpf.rules.scores import SCORES, modelled
from worker.methodologies.gpf.rules.valuation import EQUITY, Equity
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.issuers.rules.families import predecessors
from worker.methodologies.issuers.rules.screening import SCREENING, active_rules
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.reports.desk.cases import cases_on_record
from worker.reports.desk.reading import Reader
from worker.reports.text.words import amount, in_words, percent


class Exclusion(Struct, frozen=True):
    """A screening rule that excludes a company."""

    rule: str
    reason: str | None
    # The company that was screened: itself, an ancestor, or one that has merged into either.
    company: str
    # None for an exclusion by the policy, such as the floor on LSEG's combined score.
    event: EventOrigin | None


class Overridden(Struct, frozen=True):
    """An override in force, with E, S, G and ESG as published and as the model gives them."""

    # The company itself, or the ancestor whose score it takes.
    company: str
    pillars: list[str]
    published: dict[str, Any]
    model: dict[str, Any]
    reason: str
    by: str
    until: date
    event: EventOrigin


class CompanyDetails:
    """A company's details, and the judgements about it."""

    def __init__(self, view: Reader, subject: str) -> None:
        self.id, self.name = subject, view.names([subject])[subject]
        # Both are None if the subject is not a company, or has facts but no company details yet.
        self.profile, self.score = view.get(PROFILES, subject), view.get(SCORES, subject)
        self.predecessors = predecessors(view, subject)
        self.exclusions = exclusions(view, subject)
        # The override behind its score, which may be an ancestor's.
        self.override = override(view, subject)
        # A company keeps its own override and its valuation inputs even while it has no score.
        self.own_override = view.get(IN_FORCE, subject)
        self.inputs = equity.value if (equity := view.get(EQUITY, subject)) else None
        self.cases = cases_on_record(view, subject)


def exclusions(view: Reader, subject: str) -> list[Exclusion]:
    """Each rule that excludes a company, with the reason that was given."""
    score = view.get(SCORES, subject)
    flags = [flag.partition(":") for flag in score.summary.flags] if score else []
    screened = [subject, *(about for name, _, about in flags if name == "excluded_with_parent")]
    found = []
    for rule in (about for name, _, about in flags if name == "excluded"):
        decided = [one for name in screened for one in _decisions(view, name, rule)]
        found += decided or [Exclusion(rule, None, screened[-1], None)]
    return found


def _decisions(view: Reader, subject: str, rule: str) -> Iterator[Exclusion]:
    if rule in active_rules(view, subject):
        for name in (subject, *predecessors(view, subject)):
            fact = (view.get(SCREENING, name) or {}).get(rule)
            if fact and fact.value["active"]:
                yield Exclusion(rule, fact.value["reason"], name, origin(fact.stamp))


def override(view: Reader, subject: str) -> Overridden | None:
    """The override behind a company's score, if there is one."""
    eligibility, fact = view.get(ELIGIBILITY, subject), view.get(OVERRIDES, subject)
    if not (fact and view.get(IN_FORCE, subject)):
        return override(view, eligibility.ancestor) if isinstance(eligibility, Inherits) else None
    if isinstance(eligibility, Eligible):
        figures = modelled(view, subject, eligibility)
        model = {name: half_up(getattr(figures, name), 1) for name in ("e", "s", "g", "esg")}
    elif isinstance(eligibility, Inherits):
        model = view.signal("score", eligibility.ancestor)
    else:
        return None
    own = fact.value
    pillars = [pillar for pillar in "esg" if getattr(own, pillar) is not None]
    published, event = view.signal("score", subject), origin(fact.stamp)
    return Overridden(subject, pillars, published, model, own.reason, own.by, own.until, event)


def exclusion_words(company: str | None, exclusions: Iterable[Exclusion]) -> str:
    """Describe each exclusion's rule and reason. Name the screened company if it is another."""
    return "; ".join(
        in_words(one.rule)
        + (f" (through {one.company})" if one.company != company else "")
        + (f": {one.reason}" if one.reason else "")
        for one in exclusions
    )


def inputs_words(equity: Equity) -> str:
    """Describe an analyst's valuation inputs in one line."""
    parts = [f"WACC {percent(equity.wacc, 2)}"]
    if equity.growth is not None:
        parts.append(f"growth {percent(equity.growth, 2)}")
    if equity.target_price is not None:
        parts.append(f"target {amount(equity.target_price, equity.currency, 2)}")
    else:
        flows = " / ".join(f"{flow:,.12g}" for flow in equity.cash_flows)
        parts.append(f"cash flows {flows} {equity.currency or ''}".rstrip())
        parts += [f"net debt {equity.net_debt:,.12g}", f"shares {equity.shares:,.12g}"]
    return ", ".join(parts)


def override_words(company: str, override: Overridden) -> str:
    """Describe an override, with each of its figures beside the model's figure."""
    figures = ", ".join(
        f"{name.upper()} {override.published[name]} (model {override.model[name]})"
        for name in (*override.pillars, "esg")
    )
    whose = f" of its parent {override.company}" if override.company != company else ""
    return (
        f"Override{whose}: {figures}. By {override.by}, until {override.until}: {override.reason}"
    )
