"""A pillar's past scores, where criteria have a part in them."""

from collections.abc import Mapping, Sequence

from messages.fields import Pillar
from messages.vigeo import VigeoPolicy
from worker.engine.facts import Fields, value_of
from worker.formulas.means import coverage
from worker.formulas.moments import Moment
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.stated import Version
from worker.methodologies.vendors.vigeo.formulas.scores import mean_of_criteria
from worker.methodologies.vendors.vigeo.rules.criteria import Criteria

_Scores = Mapping[str, float]


def last_scored(pillar: Pillar, weights: _Scores, fields: Fields) -> Moment | None:
    """When the vendor last stated or cleared a pillar, or a criterion that has weight in it."""
    names = (pillar, *weights)
    return max((fields[name].stamp.moment for name in names if name in fields), default=None)


def past_scores(
    pillar: Pillar,
    weights: _Scores,
    in_use: Sequence[str],
    criteria: Criteria,
    stated: Sequence[Version],
    policy: VigeoPolicy,
) -> list[PastScore]:
    """The vendor's pillar out of 10 at each time, less what today's cases take from its criteria.

    So a fall that absorbs a case within a criterion does not absorb another case as well.
    """
    past, fields = dict[int, PastScore](), Fields()
    for time, dated, changed in sorted([*stated, *criteria.versions], key=lambda one: one.time):
        fields = fields | changed
        scored = last_scored(pillar, weights, fields)
        if scored is None or scored.time != time:
            continue
        score = _as_given(pillar, weights, fields, criteria, policy)
        if score is None:
            past.pop(time, None)
            continue
        if both := {name: criteria.earlier(name, time) for name in in_use}:
            for side, sign in enumerate((-1, 1)):
                scores = {name: pair[side] for name, pair in both.items()}
                score += sign * (mean_of_criteria(pillar, scores, weights, policy.round_up) or 0.0)
        past[time] = PastScore(time, round(score, 9) / 10, dated)
    return list(past.values())


def _as_given(
    pillar: Pillar, weights: _Scores, fields: Fields, criteria: Criteria, policy: VigeoPolicy
) -> float | None:
    """The newer of the stated pillar and the mean of its criteria, before any case."""
    given = {name: one for name in weights if (one := value_of(fields, name))}
    scores = {name: criteria.score(name, one, {}) for name, one in given.items()}
    stated: float | None = value_of(fields, pillar)
    if not scores or coverage(scores, weights) < policy.min_coverage:
        return stated
    assessed = max(fields[name].stamp.moment for name in given)
    if stated is not None and fields[pillar].stamp.moment > assessed:
        return stated
    return mean_of_criteria(pillar, scores, weights, policy.round_up)
