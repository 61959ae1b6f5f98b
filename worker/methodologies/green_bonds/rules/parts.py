"""Chooses between our figure and Trucost's for each part of a green bond's result."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from messages.green.signal import Origin, ProjectEmissions
from worker.engine.graph import View
from worker.methodologies.green_bonds.formulas.scores import (
    CATEGORIES,
    governance_categories,
    governance_score,
)
from worker.methodologies.green_bonds.rules.avoided import AVOIDED
from worker.methodologies.green_bonds.rules.bonds import ANSWERS
from worker.methodologies.green_bonds.rules.impact import IMPACTS
from worker.methodologies.green_bonds.rules.issuers import ISSUER_SCORES

Figures = Mapping[str, Any]


class Part(NamedTuple):
    """One part of a bond's result. `figure` is its main figure: a score, or tonnes a year."""

    origin: Origin | None = None
    figure: float | None = None
    detail: Figures = MappingProxyType({})
    flags: Sequence[str] = ()


def issuer_part(view: View, issuer: str | None, vendor: Figures) -> Part:
    """The issuer score, ours or Trucost's."""
    theirs = Part("trucost", vendor.get("issuer_score"))
    own = view.get(ISSUER_SCORES, issuer) if issuer else None
    # Trucost's score for the issuer itself is better than our mean of other issuers.
    if own is None or (own.proxy and theirs.figure is not None):
        return _choose(view, Part(), theirs)
    flags = ["issuer_proxy"] * own.proxy + ["few_issuer_peers"] * own.few_peers
    return _choose(view, Part("computed", own.score, {}, flags), theirs)


def impact_part(view: View, isin: str, vendor: Figures) -> Part:
    """The impact score, ours or Trucost's."""
    theirs = Part("trucost", vendor.get("impact_score"), _under("impact_", vendor))
    own = view.get(IMPACTS, isin)
    ours = Part("computed", own.score, {"coverage": own.coverage}, own.flags) if own else Part()
    return _choose(view, ours, theirs)


def governance_part(view: View, isin: str, vendor: Figures) -> Part:
    """The governance score, ours or Trucost's, with its four categories as the detail."""
    policy, overall = view.policy.green.governance, vendor.get("governance_score")
    given = {name: vendor[name] for name in CATEGORIES if name in vendor}
    theirs = Part("trucost", overall, given)
    if len(given) == len(CATEGORIES):
        mean = governance_score(given)
        differs = overall is not None and round(abs(mean - overall), 9) > policy.vendor_tolerance
        theirs = Part("trucost", mean, given, ["trucost_governance_differs"] * differs)
    if answers := view.get(ANSWERS, isin):
        categories = governance_categories(answers.value, policy)
        return _choose(view, Part("computed", governance_score(categories), categories), theirs)
    return _choose(view, Part(), theirs)


def avoided_part(view: View, isin: str, vendor: Figures) -> Part:
    """The avoided emissions. The detail is the `avoided` block, `emissions` and `output`."""
    emissions = {name: vendor[name] for name in ProjectEmissions.model_fields if name in vendor}
    for span in ("annual", "lifetime"):
        both = [vendor.get(f"{span}_{stage}_tonnes") for stage in ("embodied", "operation")]
        if None not in both:
            emissions[f"{span}_tonnes"] = sum(tonnes or 0.0 for tonnes in both)
    given = _under("avoided_", vendor)
    headline = given.get("annual_tonnes", given.get("annual_tonnes_per_usd_million"))
    given |= {"confidence": vendor.get("confidence"), "emissions": emissions}
    ours = Part()
    if own := view.get(AVOIDED, isin):
        more = {"confidence": own.confidence, "emissions": own.emitted, "output": own.output}
        ours = Part("computed", own.avoided.get("annual_tonnes"), own.avoided | more, own.flags)
    return _choose(view, ours, Part("trucost", headline, given))


def _choose(view: View, ours: Part, theirs: Part) -> Part:
    """Take the preferred part that has a figure. If neither has, take ours for its flags."""
    if theirs.figure is None or (ours.figure is not None and view.policy.green.prefer != "trucost"):
        return ours
    # If we could cover no project, keep our flags, so that Trucost's figure does not hide that.
    return theirs._replace(flags=[*theirs.flags, *(ours.flags if ours.figure is None else ())])


def _under(prefix: str, vendor: Figures) -> dict[str, Any]:
    return {name.removeprefix(prefix): v for name, v in vendor.items() if name.startswith(prefix)}
