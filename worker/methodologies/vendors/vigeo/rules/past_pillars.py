"""The past scores of a Vigeo Eiris pillar, for a company whose criteria are assessed."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from messages.fields import Pillar
from messages.policy import Policy
from messages.vigeo import VigeoPolicy
from worker.engine.facts import Fields, value_of
from worker.formulas.means import coverage
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.past import (
    PastVersion,
    bearing,
    last_scored,
    review_of,
    unexplained,
)
from worker.methodologies.vendors.vigeo.formulas.scores import mean_of_criteria
from worker.methodologies.vendors.vigeo.rules.criteria import Criteria

_Scores = Mapping[str, float]


@unexplained()
def past_scores(
    pillar: Pillar,
    weights: _Scores,
    in_use: Collection[str],
    criteria: Criteria,
    stated: Sequence[PastVersion],
    policy: Policy,
) -> list[PastScore]:
    """The vendor's past pillars out of 10, less the points that today's cases take from criteria.

    So a fall that absorbs a case within a criterion does not absorb another case as well. `in_use`
    names the criteria that the pillar is built from today.
    """
    found, fields = dict[int, PastVersion](), Fields()
    for time, dated, changed in sorted([*stated, *criteria.versions], key=lambda one: one.time):
        fields = fields | changed
        if (version := PastVersion(time, dated, fields)).states((pillar, *weights)):
            found[time] = version
    scorings = [
        one
        for one in found.values()
        if value_of(one.fields, pillar) is not None or _assessed(weights, one.fields, policy.vigeo)
    ]
    if not scorings:
        return []
    first, months = scorings[0], policy.controversy.review_months
    review = review_of(first.time, first.dated, scorings[-1].time, criteria.reviewed, months)

    def mean(scores: _Scores) -> float:
        return mean_of_criteria(pillar, scores, weights, policy.vigeo.round_up) or 0.0

    past = []
    for place in bearing([one.time for one in scorings], review):
        time, dated, fields = scorings[place]
        score, given = value_of(fields, pillar), _assessed(weights, fields, policy.vigeo)
        # The newer of the stated pillar and its criteria counts.
        if score is None or fields[pillar].stamp.moment < (last_scored(fields, given) or ()):
            score = mean({name: criteria.score(name, one, {}) for name, one in given.items()})
        earlier = {name: criteria.earlier(name, time) for name in in_use}
        before = mean({name: one.assessed for name, one in earlier.items()})
        after = mean({name: one.after_cases for name, one in earlier.items()})
        past.append(PastScore(time, round(score - before + after, 9) / 10, dated))
    return past


def _assessed(weights: _Scores, fields: Fields, policy: VigeoPolicy) -> dict[str, Any]:
    """The assessments of a pillar's criteria, if they cover enough of it."""
    given = {name: one for name in weights if (one := value_of(fields, name))}
    return given if coverage(given, weights) >= policy.min_coverage else {}
