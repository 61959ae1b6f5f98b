"""Flags a company that two vendors rank far apart, among the market's companies that both cover."""

from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import move_in_groups
from worker.engine.tables import Groups, table
from worker.methodologies.vendors.formulas.disagreement import disputed, overall
from worker.methodologies.vendors.rules.overlap import SHARED, Shared, several_vendors

RULES = RuleSet()

Names = tuple[str, ...]

# By pair of vendors in a market: each company's two overall scores.
COMPARED = Groups("compared", tuple[float, float])
# By pair of vendors, the companies that they disagree on; and by company, those pairs.
COMPARISONS = table("comparison", Names)
DISPUTED = table("disputed", Names)


def disagreement_flags(view: View, company: str) -> list[str]:
    """The flag `vendors_disagree`, if a pair of vendors disputes the company."""
    pairs = view.get(DISPUTED, company) if several_vendors(view) else None
    return ["vendors_disagree"] if pairs else []


def overall_scores(pairs: Shared | None) -> dict[str, tuple[float, float]]:
    """A company's two overall scores under each pair of vendors."""
    return {
        pair: (overall(a.scores, a.weights), overall(b.scores, b.weights))
        for pair, (a, b) in (pairs or {}).items()
    }


@RULES.rule(
    COMPARISONS,
    policy={
        "vendors.disagreement_above": COMPARISONS,
        "vendors.disagreement_min_peers": COMPARISONS,
    },
)
def comparison(view: View, name: str) -> Names | None:
    """List the companies of a market that a pair of vendors place far apart."""
    scores, policy = view.all(COMPARED.of(name)), view.policy.vendors
    if not scores:
        return None
    enough = len(scores) >= policy.disagreement_min_peers
    return tuple(disputed(scores, policy.disagreement_above)) if enough else ()


@RULES.trigger(SHARED)
def _shared_changed(tx: Transaction, company: str, old: Shared | None, new: Shared | None) -> None:
    move_in_groups(tx, COMPARED, company, overall_scores(old), overall_scores(new), comparison)


@RULES.trigger(COMPARISONS)
def _comparison_changed(tx: Transaction, name: str, old: Names | None, new: Names | None) -> None:
    changed = sorted(set(old or ()) ^ set(new or ()))
    held = tx.rows(DISPUTED, changed)
    for company in changed:
        tx.set(DISPUTED, company, tuple(sorted(set(held.get(company, ())) ^ {name})) or None)
