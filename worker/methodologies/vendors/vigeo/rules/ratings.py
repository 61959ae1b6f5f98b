"""A company's whole Vigeo Eiris rating."""

from collections.abc import Mapping
from math import fsum
from typing import NamedTuple

from msgspec.structs import replace

from messages.fields import Pillar
from messages.key_issues import PILLAR_OF
from messages.vigeo import VigeoPolicy
from messages.vigeo_names import CRITERIA
from worker.engine.facts import Fields, value_of
from worker.engine.graph import Content, RuleSet, Transaction, View
from worker.engine.history import heads
from worker.engine.indexes import if_covered, index_by
from worker.engine.tables import table
from worker.formulas.means import coverage
from worker.formulas.moments import Moment
from worker.formulas.pillars import PILLARS
from worker.formulas.rounding import half_up
from worker.methodologies.controversies.rules.cases import CASE_TABLES
from worker.methodologies.vendors.rules.interface import VendorRating
from worker.methodologies.vendors.rules.past import last_scored, versions
from worker.methodologies.vendors.rules.stated import (
    STATED,
    Pillars,
    review_time,
    stated_shares,
    stated_weights,
)
from worker.methodologies.vendors.vigeo.formulas.scores import mean_of_criteria
from worker.methodologies.vendors.vigeo.rules.controversies import CompanyCases, risk_mitigation
from worker.methodologies.vendors.vigeo.rules.criteria import Criteria
from worker.methodologies.vendors.vigeo.rules.facts import ASSESSMENTS, FRAMEWORKS, weights_of
from worker.methodologies.vendors.vigeo.rules.past_pillars import past_scores

RULES = RuleSet()

RATINGS = table("vigeo-rating", VendorRating)
IN_FRAMEWORK = index_by(
    RULES, "vigeo-in-framework", ASSESSMENTS, lambda fields: [value_of(fields, "framework")]
)
# By company that has a Vigeo Eiris rating: a number that changes whenever its cases change.
CASE_NEWS = table("vigeo-case-news", int)
# The parameters that the assessment of cases reads.
CASE_PARAMETERS = {
    "vigeo": RATINGS,
    "controversy.archive_years": RATINGS,
    "controversy.archive_years_severe": RATINGS,
}

_Scores = Mapping[str, float]


class _Pillar(NamedTuple):
    """A pillar's score out of 100, and when it was rated."""

    score: float
    rated: Moment
    # The weights of its criteria. Empty for a pillar that the vendor stated.
    weights: _Scores


@RULES.rule(
    RATINGS,
    inputs=[
        STATED["vigeo"],
        ASSESSMENTS,
        CASE_NEWS,
        # A company with no rating yet needs no link: its first facts invalidate the rule.
        *if_covered(RATINGS, heads(STATED["vigeo"]), heads(ASSESSMENTS)),
        IN_FRAMEWORK.link(FRAMEWORKS),
    ],
    policy={
        "controversy.absorption": RATINGS,
        "controversy.review_months": RATINGS,
        **CASE_PARAMETERS,
    },
)
def rating(view: View, company: str) -> VendorRating | None:
    """Compute a company's rating. Each pillar is the newer of the stated and the computed one."""
    stated = view.get(STATED["vigeo"], company) or {}
    assessed = view.get(ASSESSMENTS, company) or {}
    policy, company_cases = view.policy.vigeo, CompanyCases(view, company)
    scorer = Criteria(view, company, assessed, company_cases, review_time(stated))
    criteria = scorer.scores()
    if not criteria and all(value_of(stated, pillar) is None for pillar in PILLARS):
        return None
    framework = value_of(assessed, "framework")
    weights = weights_of(view, framework)
    flags = {"vigeo_no_framework"} if criteria and not weights else set()
    if company_cases.lack_responsiveness():
        flags.add("vigeo_default_responsiveness")
    within = {p: {name: w for name, w in weights.items() if name in CRITERIA[p]} for p in PILLARS}
    found: dict[Pillar, _Pillar] = {}
    for pillar in PILLARS:
        built = _from_criteria(pillar, criteria, within[pillar], assessed, policy, flags)
        given = stated.get(pillar)
        if given and given.value is not None and (not built or given.stamp.moment > built.rated):
            found[pillar] = _Pillar(given.value, given.stamp.moment, {})
            if criteria:
                flags.add("vigeo_stated_pillar")
        elif built:
            found[pillar] = built

    block: Content = {p: half_up(found[p].score, 2) if p in found else None for p in PILLARS}
    overall = None
    if weights and _covers(criteria, weights, policy) and "vigeo_stated_pillar" not in flags:
        overall = mean_of_criteria("overall", criteria, weights, policy.round_up)
    more = {
        "overall": overall and half_up(overall, 2),
        "framework": framework,
        "criteria": {name: half_up(score, 2) for name, score in criteria.items()} or None,
    }
    block |= {name: part for name, part in more.items() if part is not None}

    for_gpf = _for_gpf(found, criteria, stated, policy, flags)
    past = {}
    if for_gpf and assessed and view.policy.controversy.absorption == "priced":
        e, s, g = (last_scored(stated | assessed, (p, *within[p])) for p in PILLARS)
        for_gpf = replace(for_gpf, rated=(e, s, g))
        if company_cases:
            said = versions(view, STATED["vigeo"], company)
            past = {
                p: past_scores(
                    p, within[p], criteria.keys() & one.weights, scorer, said, view.policy
                )
                for p, one in found.items()
            }
    return VendorRating(for_gpf, block, tuple(sorted(flags)), past)


def pillars(view: View, company: str) -> Pillars | None:
    """The pillars that go into the GPF score."""
    return rated.pillars if (rated := view.get(RATINGS, company)) else None


def block(view: View, company: str) -> Content | None:
    """The `vigeo` block. It lists every case, so it is made once a batch and not for each alert."""
    if not (rated := view.get(RATINGS, company)):
        return None
    found = rated.block | {"flags": rated.flags}
    if controversies := risk_mitigation(view, company):
        found["controversies"] = controversies
    return found


def _covers(criteria: _Scores, weights: _Scores, policy: VigeoPolicy) -> bool:
    return coverage(criteria, weights) >= policy.min_coverage


def _from_criteria(
    pillar: Pillar,
    criteria: _Scores,
    weights: _Scores,
    assessed: Fields,
    policy: VigeoPolicy,
    flags: set[str],
) -> _Pillar | None:
    """Build a pillar from its criteria, if they cover enough of it."""
    scores = {name: criteria[name] for name in weights if name in criteria}
    if criteria and len(scores) < len(weights):
        flags.add("vigeo_missing_criteria")
    score = mean_of_criteria(pillar, scores, weights, policy.round_up) if scores else None
    if score is None or not _covers(scores, weights, policy):
        return None
    return _Pillar(score, max(assessed[name].stamp.moment for name in scores), weights)


def _for_gpf(
    found: Mapping[Pillar, _Pillar],
    criteria: _Scores,
    stated: Fields,
    policy: VigeoPolicy,
    flags: set[str],
) -> Pillars | None:
    """The pillars out of 10, with the weights and shares that GPF's method needs."""
    if len(found) < len(PILLARS):
        return None
    e, s, g = found.values()
    totals = {pillar: fsum(one.weights.values()) for pillar, one in found.items()}
    weights = stated_weights(stated)
    if weights is None and all(totals.values()):
        whole = fsum(totals.values())
        weights = (totals["e"] / whole, totals["s"] / whole, totals["g"] / whole)
    if not any(totals.values()):
        # No pillar comes from criteria, so the assessment of cases does not affect the score.
        flags = flags - {"vigeo_default_responsiveness"}
    shares, computed = stated_shares(stated) or {}, []
    for issue, criterion in policy.criterion_of:
        pillar = PILLAR_OF[issue]
        if not totals[pillar]:
            continue
        # A case lowers its criterion, so it has no effect if the framework gives the criterion no
        # weight. A case on a criterion that was never assessed is deducted provisionally.
        if criterion in criteria or criterion not in found[pillar].weights:
            computed.append(issue)
        else:
            shares[issue] = found[pillar].weights[criterion] / totals[pillar]
    return Pillars(
        scores=(e.score / 10, s.score / 10, g.score / 10),
        rated=(e.rated, s.rated, g.rated),
        dated=min(e.rated, s.rated, g.rated).time,
        reviewed=review_time(stated),
        weights=weights,
        shares=shares or None,
        computed_issues=tuple(computed),
        flags=tuple(sorted(flags)),
    )


@RULES.trigger(*CASE_TABLES)
def _cases_changed(tx: Transaction, company: str, *_: object) -> None:
    if tx.get(RATINGS, company):
        tx.set(CASE_NEWS, company, (tx.get(CASE_NEWS, company) or 0) + 1)
