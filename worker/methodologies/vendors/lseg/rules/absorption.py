"""Finds the cases that LSEG's own counts, controversies score and ESGC do not yet reflect."""

import sys
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from msgspec import json

from worker.engine.facts import Fields, value_of
from worker.engine.graph import View
from worker.engine.history import in_effect, statements
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.timeline import just_before
from worker.methodologies.vendors.lseg.formulas.controversies import uncounted_cases
from worker.methodologies.vendors.lseg.rules.filings import FiledYear
from worker.methodologies.vendors.lseg.rules.statements import (
    STATEMENTS,
    YEARS,
    FilingStatements,
    filing_key,
    in_force,
)
from worker.methodologies.vendors.rules.past import review_of
from worker.methodologies.vendors.rules.stated import STATED, is_real, review_time


class Unabsorbed(NamedTuple):
    """The cases that the vendor's figures for a year do not yet reflect."""

    # This many of the newest cases are added to the vendor's counts.
    uncounted: int
    # Whether a case is missing from the controversies score, and from the ESGC.
    beyond_score: bool
    beyond_esgc: bool


class VendorFigures:
    """Compares one company's cases with what the vendor has said about its controversies."""

    def __init__(self, view: View, company: str, stated: Fields) -> None:
        self._view, self._company, self._stated = view, company, stated

    def unabsorbed(self, year: FiledYear, cases: Sequence[Moment], latest: bool) -> Unabsorbed:
        """Find the cases that a year's figures miss. `cases` has their moments, oldest first."""
        counts, policy = year.counts or {}, self._view.policy.controversy
        counted = max((one.moment for one in counts.values()), default=None)
        scored = year.controversies.moment if year.controversies else None
        has_esgc = latest and value_of(self._stated, "esgc") is not None
        combined = self._stated["esgc"].stamp.moment if has_esgc else None
        given = [moment.time for moment in (counted, scored, combined) if moment]
        if policy.absorption == "any_newer" or not given:
            newer = len(cases) - bisect_right(cases, counted or ())
            # The moments of the vendor's counts above 0, and of the last case if it is newer.
            news = [one.moment for one in counts.values() if one.value]
            if newer:
                news.append(cases[-1])
            beyond_score = any(moment > (scored or ()) for moment in news)
            return Unabsorbed(
                newer, beyond_score, bool(combined and cases and cases[-1] > combined)
            )
        review = newest = max(given)
        if cases:
            time, dated = self._first or (newest, False)
            reviewed = review_time(self._stated)
            review = review_of(time, dated, newest, reviewed, policy.review_months)
        live = bool(cases and cases[-1].time > review)
        if not counts:
            return Unabsorbed(len(cases), live or bool(cases and not scored), live and has_esgc)
        said = self._view.get(STATEMENTS, filing_key(year.year, self._company)) or {}
        total, uncounted = sum(one.value for one in counts.values()), 0
        # Of the cases after the review and between two counts, the oldest leaves most uncounted.
        for since in sorted({review, *(max(review, fact.stamp.time) for fact in said["counts"])}):
            if (first := bisect_right(cases, since, key=attrgetter("time"))) < len(cases):
                before = _count(said, year, just_before(cases[first].time))
                uncounted = max(uncounted, uncounted_cases(len(cases) - first, total, before))
        priced = _count(said, year, _first_with_its_value(said, year)) if scored else 0
        return Unabsorbed(uncounted, live or total > priced, live and has_esgc)

    @cached_property
    def _first(self) -> tuple[int, bool] | None:
        """When the vendor first gave a controversy figure, and whether that event had a time."""
        view, company, found = self._view, self._company, []
        rows = [(STATEMENTS, filing_key(year, company)) for year in view.get(YEARS, company) or ()]
        histories = [statements(view, *row) for row in rows]
        for history in (*histories, statements(view, STATED["lseg"], company)):
            counting, _ = in_effect(history)
            for said in counting:
                data = json.decode(said.data) if is_real(said.stamp) else {}
                if any(data.get(name) is not None for name in ("counts", "controversies", "esgc")):
                    found.append((said.stamp.time, said.dated))
        return min(found, default=None)


def _count(said: FilingStatements, year: FiledYear, until: Moment) -> int:
    """The sum of the vendor's counts, as they stood at a moment."""
    known = [fact for fact in said["counts"] if fact.stamp.moment <= until]
    return int(sum(one.value for one in in_force(known, year.definitive_since).values()))


def _first_with_its_value(said: FilingStatements, year: FiledYear) -> Moment:
    """When the vendor first gave the controversies score that it gives now."""
    score = year.controversies and year.controversies.value
    times = (fact.stamp.time for fact in said["scores"] if fact.value.get("controversies") == score)
    return Moment(min(times), sys.maxsize)
