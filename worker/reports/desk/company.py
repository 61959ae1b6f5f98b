"""What a company's signals leave out: why it is excluded, its inputs, and the model's figures."""

from collections.abc import Iterator
from datetime import date

from msgspec import Struct

from worker.formulas.rounding import half_up
from worker.methodologies.explaining.nodes import Origin
from worker.methodologies.explaining.values import origin
from worker.methodologies.gpf.rules.overrides import IN_FORCE, OVERRIDES
from worker.methodologies.gpf.rules.scores import SCORES, modelled
from worker.methodologies.gpf.rules.valuation import EQUITY, Equity
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.issuers.rules.families import predecessors
from worker.methodologies.issuers.rules.screening import SCREENING, active_rules
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.reports.desk.reading import Reader, read
from worker.store.store import Store


class Exclusion(Struct, frozen=True):
    """A screening rule that excludes a company."""

    rule: str
    reason: str | None
    # The company that was screened: itself, an ancestor, or one that has merged into either.
    company: str
    # None for a screen of the policy, such as the floor on LSEG's combined score.
    event: Origin | None


class Overridden(Struct, frozen=True):
    """An override in force, with E, S, G and ESG as published and as the model gives them."""

    # The company itself, or the ancestor whose score it takes.
    company: str
    pillars: list[str]
    published: dict[str, float]
    model: dict[str, float]
    reason: str
    by: str
    until: date
    event: Origin


class Company(Struct, frozen=True):
    """A company's details, and the judgements about it."""

    company: str
    name: str | None
    market: str | None
    sector: str | None
    exclusions: list[Exclusion]
    # The analyst's valuation inputs. They are kept while the company has no score.
    valuation_inputs: Equity | None
    override: Overridden | None


def company(store: Store, subject: str) -> Company | None:
    """Describe a company. Return None if the subject is no company."""
    return read(store, lambda view: describe(view, subject))


def describe(view: Reader, subject: str) -> Company | None:
    """The same, within a read that has begun."""
    if not (profile := view.get(PROFILES, subject)):
        return None
    equity = view.get(EQUITY, subject)
    return Company(
        subject,
        view.names([subject])[subject],
        profile.market,
        profile.sector,
        exclusions(view, subject),
        equity.value if equity else None,
        override(view, subject),
    )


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
        model = _published(view, eligibility.ancestor)
    else:
        return None
    own = fact.value
    pillars = [pillar for pillar in "esg" if getattr(own, pillar) is not None]
    published, event = _published(view, subject), origin(fact.stamp)
    return Overridden(subject, pillars, published, model, own.reason, own.by, own.until, event)


def _published(view: Reader, subject: str) -> dict[str, float]:
    signal = view.signals("score", [subject])[subject]
    return {name: signal[name] for name in ("e", "s", "g", "esg")}
