"""A company's pillars: the vendor's, moved by computed issues, or else built from its issues."""

from collections.abc import Mapping
from math import fsum

from messages.fields import WEIGHT_TOLERANCE, Pillar
from messages.key_issues import PILLAR_OF
from worker.engine.facts import Fact, Fields, value_of
from worker.engine.graph import View
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.cases import known_at, worst_points
from worker.methodologies.controversies.rules.cases import histories
from worker.methodologies.vendors.msci import formulas
from worker.methodologies.vendors.rules.stated import stated_shares


class RollUp:
    """Rolls a company's key issues up to themes and pillars, adding any gaps to `flags`."""

    def __init__(
        self,
        view: View,
        company: str,
        fields: Fields,
        computed: Mapping[str, float],
        flags: set[str],
    ) -> None:
        self._view, self._company, self._fields = view, company, fields
        self._computed, self._flags = computed, flags
        self._stated: dict[str, float] = {
            issue: rated["score"]
            for issue, rated in (value_of(fields, "key_issues") or {}).items()
            if rated.get("score") is not None
        }
        self._scores = {**self._stated, **computed}
        self._shares = stated_shares(fields) or {}
        for issue in computed.keys() - self._shares.keys():
            self._shares[issue] = view.policy.controversy.default_share
            flags.add("msci_default_share")

    def themes(self) -> dict[str, float]:
        return formulas.theme_scores(self._scores, self._shares)

    def pillar(self, pillar: Pillar) -> tuple[float | None, Moment | None]:
        """A pillar's score, and the moment up to which the vendor's figures include cases."""
        stated = self._fields.get(pillar)
        score, rated = (
            (self._moved(pillar, stated), stated.stamp.moment)
            if stated and stated.value is not None
            else self._built(pillar)
        )
        # Rounding removes binary error, as GPF's rescaling tests for exactly 10 or the minimum.
        return score and round(score, 12), rated

    def _moved(self, pillar: Pillar, stated: Fact[float]) -> float:
        """The vendor's pillar, with each computed issue in place of the vendor's score for it."""
        computed = {i: score for i, score in self._computed.items() if PILLAR_OF[i] == pillar}
        if not computed:
            return stated.value
        shares = {issue: self._shares[issue] for issue in computed}
        absorbed = self._points(pillar, stated.stamp.moment)
        # An issue that the vendor did not score is taken to equal its pillar's score before cases.
        unscored = [issue for issue in computed if issue not in self._stated]
        level = stated.value + fsum(shares[i] * absorbed.get(i, 0.0) for i in unscored)
        replaced = {}
        for issue in computed:
            if issue in unscored:
                self._flags.add("msci_assumed_issue_score")
                score, then = level, 0.0
            else:
                points = self._points(pillar, self._fields["key_issues"].stamp.moment)
                score, then = self._stated[issue], points.get(issue, 0.0)
            replaced[issue] = formulas.score_in_pillar(issue, score, then, absorbed.get(issue, 0.0))
        return formulas.moved_pillar(pillar, stated.value, computed, replaced, shares)

    def _built(self, pillar: Pillar) -> tuple[float | None, Moment | None]:
        """A pillar that the vendor did not state, as the weighted mean of its key issues."""
        shares = {
            issue: share
            for issue, share in sorted(self._shares.items())
            if share and PILLAR_OF[issue] == pillar and issue in self._scores
        }
        if not shares:
            return None, None
        if round(1 - fsum(shares.values()), 9) > WEIGHT_TOLERANCE:
            self._flags.add("msci_partial_pillar")
        score = formulas.mean_of_issues(
            pillar, {issue: self._scores[issue] for issue in shares}, shares
        )
        from_vendor = shares.keys() - self._computed.keys()
        return score, self._fields["key_issues"].stamp.moment if from_vendor else None

    def _points(self, pillar: Pillar, moment: Moment) -> dict[str | None, float]:
        cases = known_at(histories(self._view, self._company).values(), moment)
        return worst_points(cases, pillar, moment.time, self._view.policy.controversy)
