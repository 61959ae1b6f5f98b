"""Stores LSEG's statements about each company's fiscal years, and the catalogue of measures."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from msgspec import Struct

from messages.errors import InvalidEvent, shorten, unknown
from messages.lseg import (
    LsegCatalogue,
    LsegCategories,
    LsegControversies,
    LsegMeasures,
    MeasureKind,
    Polarity,
)
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.tables import ONLY, Groups, table
from worker.formulas.moments import to_datetime
from worker.methodologies.vendors.lseg.formulas.industries import industry_key
from worker.methodologies.vendors.lseg.formulas.years import Dated

RULES = RuleSet()

Values = dict[str, bool | float | None]


class Measure(Struct, frozen=True, gc=False):
    """The catalogue's definition of one measure."""

    category: str
    kind: MeasureKind
    polarity: Polarity
    industry_groups: tuple[str, ...] | None

    def applies_to(self, industry: str) -> bool:
        """Whether companies of an industry group are ranked on this measure."""
        return self.industry_groups is None or industry in self.industry_groups


# By part (`measures`, `scores` or `counts`): every statement, oldest first. Which of them count
# depends on when the year became definitive, and a late event can change that time. A value is
# not kept if a source of higher priority has also stated it.
FilingStatements = dict[str, list[Fact[Values]]]

CATALOGUE = table("lseg-catalogue", Fact[Measure])
# A filing is one company's fiscal year, under `filing_key`. FILINGS says if it has measures.
STATEMENTS = table("lseg-statements", FilingStatements, cached=False)
FILINGS = table("lseg-filings", bool)
YEARS = table("lseg-years", tuple[int, ...])
# For each fiscal year, the earliest time at which anything was said about it.
FIRST_STATED = table("lseg-first-stated", dict[int, int])
# The earliest time by year and company. It gives the next earliest if the first is retracted.
_FIRST_IN_YEAR = Groups("lseg-first-in-year", int)


class FilingKey(NamedTuple):
    """The two parts of a filing's key."""

    year: int
    company: str


def filing_key(year: int, company: str) -> str:
    return f"{year}/{company}"


def split_key(filing: str) -> FilingKey:
    year, _, company = filing.partition("/")
    return FilingKey(int(year), company)


def in_force(facts: Iterable[Fact[Values]], definitive: int | None) -> dict[str, Dated[Any]]:
    """Each value's newest statement in one part of a filing, given oldest first.

    Once the year is definitive a restatement changes nothing. A value's first statement always
    counts, or history could not be loaded.
    """
    values: dict[str, Dated[Any]] = {}
    for fact in facts:
        moment = fact.stamp.moment
        fresh = {name: Dated(value, moment) for name, value in fact.value.items()}
        is_open = definitive is None or moment.time <= definitive
        values = values | fresh if is_open else fresh | values
    return values


@RULES.handler(LsegCatalogue, clearable=CATALOGUE)
def catalogue(_: View, event: Incoming[LsegCatalogue]) -> Update:
    """Store the definition of one measure."""
    data, named = event.data, event.data.industry_groups
    groups = None if named is None else tuple(sorted(set(map(industry_key, named))))
    return set_fact(CATALOGUE, event, Measure(data.category, data.kind, data.polarity, groups))


@RULES.handler(LsegMeasures)
def measures(view: View, event: Incoming[LsegMeasures]) -> Update:
    """Store a company's measures, after checking each against the catalogue."""
    known = view.rows(CATALOGUE, event.data.values)
    values = dict(event.data.values)
    for name, value in event.data.values.items():
        if name not in known:
            if event.replayed:
                continue
            raise InvalidEvent(
                f"data.values: {unknown('measure', name, sorted(view.all(CATALOGUE)))} "
                "(define a measure with esg.lseg.catalogue before sending its values)"
            )
        yes_no = known[name].value.kind == "yes_no"
        if yes_no and value in (0, 1):  # as many exports write no and yes
            values[name] = bool(value)
        elif value is not None and isinstance(value, bool) != yes_no and not event.replayed:
            expected = "true or false" if yes_no else "a number"
            raise InvalidEvent(
                f"data.values.{name}: expected {expected}, as the catalogue says, "
                f"got {shorten(value)}"
            )
    return _add_statement(event, "measures", values)


@RULES.handler(LsegCategories)
def categories(_: View, event: Incoming[LsegCategories]) -> Update:
    """Store the category and controversies scores that the vendor states for a year."""
    stated = event.data.model_dump(include={"controversies"}, exclude_unset=True)
    return _add_statement(event, "scores", event.data.scores | stated)


@RULES.handler(LsegControversies)
def controversies(_: View, event: Incoming[LsegControversies]) -> Update:
    """Store the vendor's count of controversies by topic for a year."""
    counts = {topic: float(count) for topic, count in event.data.counts.items()}
    return _add_statement(event, "counts", counts)


def _add_statement(
    event: Incoming[Any], part: str, stated: Mapping[str, bool | float | None]
) -> Update:
    """Add a statement to one part of a filing."""
    year, time, company = event.data.fiscal_year, event.stamp.time, event.subject
    if year > (newest := to_datetime(time).year + 1):
        raise InvalidEvent(
            f"data.fiscal_year: expected at most {newest} at the event's time, got {year}; "
            "a year in the future would make open years definitive"
        )

    def apply(stored: FilingStatements | None) -> FilingStatements:
        stored, new = stored or {}, dict(stated)
        facts = stored.get(part, [])
        as_high = [fact for fact in facts if fact.stamp.priority >= event.stamp.priority]
        if as_high and not event.dated:
            # A file that is sent again is not a new score, so it must not absorb a newer case.
            known = {name: repr(value) for fact in as_high for name, value in fact.value.items()}
            new = {name: value for name, value in new.items() if known.get(name) != repr(value)}
            if not new:
                return stored
        facts = _of_highest_priority([*facts, Fact(new, event.stamp)])
        return stored | {part: sorted(facts, key=lambda fact: fact.stamp.moment)}

    return Update(STATEMENTS, filing_key(year, company), apply)


def _of_highest_priority(facts: list[Fact[Values]]) -> list[Fact[Values]]:
    """Leave out each value that a source of higher priority has also stated."""
    if len({fact.stamp.priority for fact in facts}) == 1:
        return facts
    kept, highest = [], dict[str, int]()
    for fact in sorted(facts, key=lambda fact: -fact.stamp.priority):
        own = fact.stamp.priority
        values = {n: value for n, value in fact.value.items() if highest.setdefault(n, own) == own}
        if values or not fact.value:
            kept.append(Fact(values, fact.stamp))
    return kept


@RULES.trigger(STATEMENTS)
def _index(
    tx: Transaction, key: str, old: FilingStatements | None, new: FilingStatements | None
) -> None:
    """Keep the lists of filings and years, and the time at which each year was first stated."""
    year, company = split_key(key)
    tx.set(FILINGS, key, "measures" in new if new else None)
    if not (old and new):
        years = set(tx.get(YEARS, company) or ()) - {year} | ({year} if new else set())
        tx.set_untracked(YEARS, company, tuple(sorted(years)) or None)
    before, after = (
        min(facts[0].stamp.time for facts in one.values()) if one else None for one in (old, new)
    )
    if before == after:
        return
    tx.set_untracked(_FIRST_IN_YEAR.of(str(year)), company, after)
    first = dict(tx.get(FIRST_STATED, ONLY) or {})
    earliest = first.pop(year, None)
    if after is not None and (earliest is None or after < earliest):
        earliest = after
    elif before == earliest:
        earliest = min(tx.all(_FIRST_IN_YEAR.of(str(year))).values(), default=None)
    tx.set(FIRST_STATED, ONLY, first if earliest is None else first | {year: earliest})
