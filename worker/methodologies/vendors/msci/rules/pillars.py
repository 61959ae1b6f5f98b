"""A company's MSCI pillars: stated and adjusted for computed issues, or built from key issues."""

from collections.abc import Mapping
from functools import cached_property
from math import fsum

from messages.fields import WEIGHT_TOLERANCE, Pillar
from messages.key_issues import PILLAR_OF
from worker.engine.facts import Fields, value_of
from worker.engine.graph import View
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.msci import formulas
from worker.methodologies.vendors.msci.rules.absorption import Absorbed, IssueCases, Scoring
from worker.methodologies.vendors.rules.past import (
    PastVersion,
    bearing,
    last_scored,
    review_of,
    unexplained,
    versions,
)
from worker.methodologies.vendors.rules.stated import STATED, review_time, stated_shares

_Scores = Mapping[str, float]


class RollUp:
    """Rolls a company's key issues up to themes and pillars, adding any gaps to `flags`."""

    def __init__(
        self, view: View, company: str, fields: Fields, computed: _Scores, flags: set[str]
    ) -> None:
        self._view, self._company, self._fields = view, company, fields
        self._computed, self._flags = computed, flags
        self._stated, self._shares = _issue_scores(fields), self._shares_in(fields)
        self._scores = {**self._stated, **computed}
        if computed.keys() - (stated_shares(fields) or {}).keys():
            flags.add("msci_default_share")
        self._cases: dict[Pillar, IssueCases] = {}
        self._scorings_of: dict[Pillar, list[Scoring]] = {}

    def themes(self) -> dict[str, float]:
        """The score of each theme that has a weighted issue."""
        return formulas.theme_scores(self._scores, self._shares)

    def pillar(self, pillar: Pillar) -> tuple[float | None, Moment | None]:
        """A pillar's score, and the moment of the vendor's figure that the score is based on."""
        stated, rated = self._fields.get(pillar), None
        if stated and stated.value is not None:
            if self._computed_shares(pillar).keys() - self._stated.keys():
                self._flags.add("msci_assumed_issue_score")
            score = self._moved(pillar, stated.value, self._stated, self._absorbed(pillar))
            return _exact(score), stated.stamp.moment
        shares = _weighted(pillar, self._scores, self._shares)
        if not shares:
            return None, None
        if round(1 - fsum(shares.values()), 9) > WEIGHT_TOLERANCE:
            self._flags.add("msci_partial_pillar")
        if shares.keys() - self._computed.keys():
            rated = self._fields["key_issues"].stamp.moment
        return _exact(_mean(pillar, self._scores, shares)), rated

    def scored(self, pillar: Pillar, rated: Moment | None) -> Moment | None:
        """When the vendor last gave a figure that affects a pillar. Deductions need this time."""
        if rated is None or self._view.policy.controversy.absorption == "any_newer":
            return rated
        return last_scored(self._fields, self._bearing_on(pillar, self._fields))

    @unexplained()
    def past(self, pillar: Pillar) -> list[PastScore]:
        """A pillar's past scores at the vendor's scorings, with today's computed issues and cases.

        So a fall that a computed issue accounts for does not absorb another case as well.
        """
        scorings, past = self._scorings(pillar), list[PastScore]()
        if not scorings:
            return past
        first, months = scorings[0], self._view.policy.controversy.review_months
        reviewed = review_time(self._fields)
        review = review_of(first.time, first.dated, scorings[-1].time, reviewed, months)
        for place in bearing([one.time for one in scorings], review):
            if (one := scorings[place]).shares:
                score = _mean(pillar, {**one.issues, **self._computed}, one.shares)
            else:
                absorbed = self._cases_on(pillar).priced(scorings[: place + 1], review)
                score = self._moved(pillar, one.pillar, one.issues, absorbed)
            past.append(PastScore(one.time, _exact(score), one.dated))
        return past

    @cached_property
    def _versions(self) -> list[PastVersion]:
        return versions(self._view, STATED["msci"], self._company)

    def _computed_shares(self, pillar: Pillar) -> dict[str, float]:
        """The shares of a pillar's computed issues."""
        return {i: self._shares[i] for i in self._computed if PILLAR_OF[i] == pillar}

    def _cases_on(self, pillar: Pillar) -> IssueCases:
        if pillar not in self._cases:
            self._cases[pillar] = IssueCases(
                self._view, self._company, pillar, self._computed_shares(pillar)
            )
        return self._cases[pillar]

    def _shares_in(self, fields: Fields) -> dict[str, float]:
        default = self._view.policy.controversy.default_share
        return dict.fromkeys(self._computed, default) | (stated_shares(fields) or {})

    def _bearing_on(self, pillar: Pillar, fields: Fields) -> tuple[str, ...]:
        """Name the vendor's fields that a pillar is based on."""
        uses_issues = value_of(fields, pillar) is None or self._computed_shares(pillar)
        return (pillar, "key_issues") if uses_issues else (pillar,)

    @unexplained()
    def _scorings(self, pillar: Pillar) -> list[Scoring]:
        """Each time that the vendor scored a pillar or the issues that it uses, oldest first."""
        if pillar in self._scorings_of:
            return self._scorings_of[pillar]
        found = self._scorings_of[pillar] = []
        today = {name: fact for name, fact in self._fields.items() if name == "weights"}
        real = [one for one in self._versions if one.states(self._bearing_on(pillar, one.fields))]
        latest = last_scored(self._fields, self._bearing_on(pillar, self._fields))
        # A figure with a priority is temporary, and counts as one score without a date.
        stand_in = [PastVersion(latest.time, False, self._fields)] if latest else []
        for time, dated, fields in real or stand_in:
            stated, issues = value_of(fields, pillar), _issue_scores(fields)
            if stated is not None:
                found.append(Scoring(time, dated, stated, issues, {}))
            elif _weighted(pillar, issues, shares := self._shares_in(fields | today)):
                found.append(Scoring(time, dated, _mean(pillar, issues, shares), issues, shares))
        return found

    def _absorbed(self, pillar: Pillar) -> Absorbed:
        """The points of the cases on a pillar's computed issues that the vendor has absorbed."""
        if not (self._computed_shares(pillar) and (cases := self._cases_on(pillar))):
            return Absorbed({}, {})
        if self._view.policy.controversy.absorption == "priced":
            return cases.priced(self._scorings(pillar), review_time(self._fields))
        facts = map(self._fields.get, (pillar, "key_issues"))
        return Absorbed(*(cases.points_at(fact.stamp.moment) if fact else {} for fact in facts))

    def _moved(self, pillar: Pillar, stated: float, issues: _Scores, absorbed: Absorbed) -> float:
        """The vendor's pillar, with each computed issue in place of the vendor's score for it."""
        shares = self._computed_shares(pillar)
        if not shares:
            return stated
        held = {issue: absorbed.in_pillar.get(issue, 0.0) for issue in shares}
        # An issue that the vendor did not score is taken to equal its pillar's score before cases.
        level = stated + fsum(shares[i] * held[i] for i in shares if i not in issues)
        replaced = {}
        for issue in shares:
            own = absorbed.in_issue.get(issue, 0.0) if issue in issues else 0.0
            score = issues.get(issue, level)
            replaced[issue] = formulas.score_in_pillar(issue, score, own, held[issue])
        computed = {issue: self._computed[issue] for issue in shares}
        return formulas.moved_pillar(pillar, stated, computed, replaced, shares)


def _issue_scores(fields: Fields) -> dict[str, float]:
    listed = value_of(fields, "key_issues") or {}
    return {issue: one["score"] for issue, one in listed.items() if one.get("score") is not None}


def _weighted(pillar: Pillar, scores: _Scores, shares: _Scores) -> dict[str, float]:
    """The shares of a pillar's issues that have both a weight and a score."""
    return {
        issue: share
        for issue, share in sorted(shares.items())
        if share and PILLAR_OF[issue] == pillar and issue in scores
    }


def _mean(pillar: Pillar, scores: _Scores, shares: _Scores) -> float:
    own = _weighted(pillar, scores, shares)
    return formulas.mean_of_issues(pillar, {issue: scores[issue] for issue in own}, own) or 0.0


def _exact(score: float) -> float:
    """Remove floating-point error, as GPF's rescaling tests for exactly 10 or the minimum."""
    return round(score, 12)
