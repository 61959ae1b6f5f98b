"""Flags a company that two vendors place far apart, among the market's companies they share."""

from functools import partial
from itertools import combinations

from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.tables import ONLY, Groups, Table, table
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.formulas.disagreement import disputed, overall
from worker.methodologies.vendors.rules.registry import VENDORS

# By comparison, which is `MARKET/vendor/vendor`: the two vendors' overall scores.
Opinions = dict[str, tuple[float, float]]
Names = tuple[str, ...]

# The vendors that have ever had a row here. With fewer than two, none of the rules below runs.
IN_USE: Table[Names] = table("vendors-in-use", Names)
OPINIONS: Table[Opinions] = table("opinions", Opinions)
COMPARED: Groups[tuple[float, float]] = Groups("compared", tuple[float, float])
# By comparison, the companies in dispute; and by company, the comparisons that dispute it.
COMPARISONS: Table[Names] = table("comparison", Names)
DISPUTED: Table[Names] = table("disputed", Names)


def disagreement_flags(view: View, company: str) -> list[str]:
    comparisons = view.get(DISPUTED, company) if _several(view) else None
    return ["vendors_disagree"] if comparisons else []


def opinions(view: View, company: str) -> Opinions | None:
    profile = view.get(PROFILES, company)
    if profile is None or profile.removed or not profile.market:
        return None
    scores = {
        name: overall(pillars.scores, pillars.weights)
        for name, vendor in VENDORS.items()
        if (pillars := vendor.pillars(view, company))
    }
    pairs = combinations(sorted(scores), 2)
    return {f"{profile.market}/{a}/{b}": (scores[a], scores[b]) for a, b in pairs} or None


def comparison(view: View, name: str) -> Names | None:
    scores, policy = view.all(COMPARED.of(name)), view.policy.vendors
    if not scores:
        return None
    enough = len(scores) >= policy.disagreement_min_peers
    return tuple(disputed(scores, policy.disagreement_above)) if enough else ()


def _several(view: View) -> bool:
    return len(view.get(IN_USE, ONLY) or ()) > 1


def _vendor_changed(vendor: str, tx: Transaction, company: str, _old: object, _new: object) -> None:
    in_use = tx.get(IN_USE, ONLY) or ()
    if vendor not in in_use:
        in_use = tuple(sorted((*in_use, vendor)))
        tx.set_untracked(IN_USE, ONLY, in_use)
    # No company is missed: the second vendor to cover it passes here with two in use.
    if len(in_use) > 1:
        tx.invalidate(_OPINIONS, (company,))


def _profile_changed(tx: Transaction, company: str, _old: object, _new: object) -> None:
    if _several(tx):
        tx.invalidate(_OPINIONS, (company,))


def _opinions_changed(
    tx: Transaction, company: str, old: Opinions | None, new: Opinions | None
) -> None:
    old, new = old or {}, new or {}
    for name in old | new:
        if old.get(name) != new.get(name):
            tx.set_untracked(COMPARED.of(name), company, new.get(name))
            tx.invalidate(_COMPARISON, (name,))


def _comparison_changed(tx: Transaction, name: str, old: Names | None, new: Names | None) -> None:
    changed = sorted(set(old or ()) ^ set(new or ()))
    held = tx.rows(DISPUTED, changed)
    for company in changed:
        tx.set(DISPUTED, company, tuple(sorted(set(held.get(company, ())) ^ {name})) or None)


_OPINIONS = Rule(name="opinions", table=OPINIONS, compute=opinions)
_COMPARISON = Rule(
    name="comparison",
    table=COMPARISONS,
    compute=comparison,
    policy={
        "vendors.disagreement_above": COMPARISONS,
        "vendors.disagreement_min_peers": COMPARISONS,
    },
)

RULES = RuleSet(
    rules=[_OPINIONS, _COMPARISON],
    triggers=[
        *(
            Trigger(rows, partial(_vendor_changed, name))
            for name, vendor in VENDORS.items()
            for rows in vendor.inputs
        ),
        Trigger(PROFILES, _profile_changed),
        Trigger(OPINIONS, _opinions_changed),
        Trigger(COMPARISONS, _comparison_changed),
    ],
)
