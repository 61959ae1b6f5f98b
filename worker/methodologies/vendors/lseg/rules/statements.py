"""Everything that was said about a company's fiscal year, and the catalogue of measures."""

from collections.abc import Mapping
from typing import Any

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
from worker.engine.facts import Fact, Incoming
from worker.engine.graph import RuleSet, Transaction
from worker.engine.tables import ONLY, Table, table
from worker.formulas.moments import to_datetime
from worker.methodologies.vendors.lseg.formulas.industries import industry_key
from worker.methodologies.vendors.lseg.formulas.years import Dated, values_in_force

Values = dict[str, bool | float | None]


class Measure(Struct, frozen=True, gc=False):
    """The catalogue's definition of one measure."""

    category: str
    kind: MeasureKind
    polarity: Polarity
    industry_groups: tuple[str, ...] | None

    def applies_to(self, industry: str) -> bool:
        return self.industry_groups is None or industry in self.industry_groups


# By part (`measures`, `scores` or `counts`): every statement, oldest first. Which of them count
# depends on when the year became definitive, and a late event can move that.
Statements = dict[str, list[Fact[Values]]]

CATALOGUE: Table[Fact[Measure]] = table("lseg-catalogue", Fact[Measure])
# A filing is one company's fiscal year, under `filing_key`. FILINGS says if it has measures.
STATEMENTS: Table[Statements] = table("lseg-statements", Statements, cached=False)
FILINGS: Table[bool] = table("lseg-filings", bool)
YEARS: Table[tuple[int, ...]] = table("lseg-years", tuple[int, ...])
# For each fiscal year, the earliest time at which anything was said about it.
FIRST_STATED: Table[dict[int, int]] = table("lseg-first-stated", dict[int, int])


def filing_key(year: int, company: str) -> str:
    return f"{year}/{company}"


def split_key(filing: str) -> tuple[int, str]:
    year, _, company = filing.partition("/")
    return int(year), company


def in_force(statements: Statements, part: str, definitive: int | None) -> dict[str, Dated[Any]]:
    """The values that count in one part of a filing, given when its year became definitive."""
    facts = statements.get(part, ())
    return values_in_force(((fact.stamp.moment, fact.value) for fact in facts), definitive)


def catalogue(tx: Transaction, event: Incoming[LsegCatalogue]) -> None:
    """Store the definition of one measure."""
    data, named = event.data, event.data.industry_groups
    groups = None if named is None else tuple(sorted(set(map(industry_key, named))))
    tx.set_fact(CATALOGUE, event, Measure(data.category, data.kind, data.polarity, groups))


def measures(tx: Transaction, event: Incoming[LsegMeasures]) -> None:
    """Store a company's measures, after checking each against the catalogue."""
    known = tx.rows(CATALOGUE, event.data.values)
    values = dict(event.data.values)
    for name, value in event.data.values.items():
        if name not in known:
            raise InvalidEvent(
                f"data.values: {unknown('measure', name, sorted(tx.all(CATALOGUE)))} "
                "(define a measure with esg.lseg.catalogue before sending its values)"
            )
        yes_no = known[name].value.kind == "yes_no"
        if yes_no and value in (0, 1):  # as many exports write no and yes
            values[name] = bool(value)
        elif value is not None and isinstance(value, bool) != yes_no:
            expected = "true or false" if yes_no else "a number"
            raise InvalidEvent(
                f"data.values.{name}: expected {expected}, as the catalogue says, "
                f"got {shorten(value)}"
            )
    _add_statement(tx, event, "measures", values)


def categories(tx: Transaction, event: Incoming[LsegCategories]) -> None:
    """Store the category and controversies scores that the vendor states for a year."""
    stated = event.data.model_dump(include={"controversies"}, exclude_unset=True)
    _add_statement(tx, event, "scores", event.data.scores | stated)


def controversies(tx: Transaction, event: Incoming[LsegControversies]) -> None:
    """Store the vendor's count of controversies by topic for a year."""
    counts = {topic: float(count) for topic, count in event.data.counts.items()}
    _add_statement(tx, event, "counts", counts)


def _add_statement(
    tx: Transaction, event: Incoming[Any], part: str, stated: Mapping[str, bool | float | None]
) -> None:
    """Add a statement to one part of a filing, and update the indexes of filings and years."""
    year, time, company = event.data.fiscal_year, event.stamp.time, event.subject
    if year > (newest := to_datetime(time).year + 1):
        raise InvalidEvent(
            f"data.fiscal_year: expected at most {newest} at the event's time, got {year}; "
            "a year in the future would make open years definitive"
        )
    key = filing_key(year, company)
    stored = tx.get(STATEMENTS, key) or {}
    if not event.dated and part in stored:
        # A file sent again is no new score, and must not absorb a case that came in between.
        known = {name: repr(value) for name, (value, _) in in_force(stored, part, None).items()}
        stated = {name: value for name, value in stated.items() if known.get(name) != repr(value)}
        if not stated:
            return
    facts = [*stored.get(part, ()), Fact(dict(stated), event.stamp)]
    facts.sort(key=lambda fact: fact.stamp.moment)
    tx.set(STATEMENTS, key, stored | {part: facts})
    if part not in stored:
        tx.set_untracked(FILINGS, key, part == "measures" or "measures" in stored)
        tx.set_untracked(YEARS, company, tuple(sorted({year, *(tx.get(YEARS, company) or ())})))
    first = tx.get(FIRST_STATED, ONLY) or {}
    if year not in first or time < first[year]:
        tx.set(FIRST_STATED, ONLY, first | {year: time})


RULES = RuleSet(
    handlers={
        LsegCatalogue: catalogue,
        LsegMeasures: measures,
        LsegCategories: categories,
        LsegControversies: controversies,
    }
)
