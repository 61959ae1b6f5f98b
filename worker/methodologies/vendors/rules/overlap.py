"""Finds the companies in a market that two vendors both cover, and equates the vendors on them."""

from functools import partial
from itertools import combinations
from operator import add, sub

from msgspec import Struct

from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.state import State
from worker.engine.tables import ONLY, table
from worker.formulas.pillars import PILLARS, Triple
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.formulas.equating import EquatingLine, PairSums, equating_line
from worker.methodologies.vendors.rules.registry import VENDORS

RULES = RuleSet()


class Opinion(Struct, frozen=True, array_like=True, gc=False):
    """One vendor's pillars for a company, with its own weights for them."""

    scores: Triple
    weights: Triple | None


class Equating(Struct, frozen=True, gc=False):
    """How a market's fallback scores are put on the scale of the vendor `onto`."""

    onto: str
    lines: tuple[EquatingLine, EquatingLine, EquatingLine]


# By pair, which is `MARKET/vendor/vendor` with the vendors in alphabetical order.
Shared = dict[str, tuple[Opinion, Opinion]]

# The vendors that have ever had a row here. With fewer than two, none of the rules below runs.
IN_USE = table("vendors-in-use", tuple[str, ...])
SHARED = table("shared", Shared)
# By pair: the sums for E, S and G.
OVERLAPS = table("overlap", tuple[PairSums, ...])
# By `MARKET/vendor`, for a vendor that is not the first.
EQUATINGS = table("equating", Equating)
# Each `MARKET/vendor` that has ever been in a pair.
_PAIRED = table("paired", bool)


def several_vendors(view: View) -> bool:
    """Whether the universe has ever had figures from more than one vendor."""
    return len(view.get(IN_USE, ONLY) or ()) > 1


@RULES.rule(SHARED)
def shared(view: View, company: str) -> Shared | None:
    """List the pairs of vendors that cover a company. Excluded companies are included."""
    profile = view.get(PROFILES, company)
    if profile is None or profile.removed or not profile.market:
        return None
    opinions = {
        name: Opinion(pillars.scores, pillars.weights)
        for name, vendor in VENDORS.items()
        if (pillars := vendor.pillars(view, company))
    }
    pairs = combinations(sorted(opinions), 2)
    return {f"{profile.market}/{a}/{b}": (opinions[a], opinions[b]) for a, b in pairs} or None


def overlap(view: View | State, group: str, first: str) -> list[PairSums]:
    """The sums for E, S and G in a `MARKET/vendor`, with the first vendor's scores as x."""
    market, _, vendor = group.partition("/")
    sums = view.get(OVERLAPS, "/".join([market, *sorted((first, vendor))])) or ()
    return [one if first < vendor else one.swapped() for one in sums]


@RULES.rule(
    EQUATINGS,
    policy={f"vendors.{name}": _PAIRED for name in ("order", "fallback", "equate_min_overlap")},
)
def equating(view: View, group: str) -> Equating | None:
    """Fit a line for each pillar, unless the overlap is small or a pillar's scores do not vary."""
    policy = view.policy.vendors
    sums = overlap(view, group, policy.order[0]) if policy.fallback == "equated" else []
    own = [one.swapped() for one in sums]
    if not sums or sums[0].n < policy.equate_min_overlap or not all(map(PairSums.deviation, own)):
        return None
    e, s, g = (
        equating_line(pillar, first.mean(), first.deviation(), other.mean(), other.deviation())
        for pillar, first, other in zip(PILLARS, sums, own, strict=True)
    )
    return Equating(policy.order[0], (e, s, g))


def _vendor_changed(vendor: str, tx: Transaction, company: str, *_: object) -> None:
    in_use = tx.get(IN_USE, ONLY) or ()
    if vendor not in in_use:
        in_use = tuple(sorted((*in_use, vendor)))
        tx.set_untracked(IN_USE, ONLY, in_use)
    # No company is missed: when a second vendor covers a company, two vendors are in use.
    if len(in_use) > 1:
        tx.invalidate(shared, (company,))


for _name, _vendor in VENDORS.items():
    RULES.trigger(*_vendor.inputs)(partial(_vendor_changed, _name))


@RULES.trigger(PROFILES)
def _profile_changed(tx: Transaction, company: str, *_: object) -> None:
    if several_vendors(tx):
        tx.invalidate(shared, (company,))


@RULES.trigger(SHARED)
def _add_up(tx: Transaction, _: str, old: Shared | None, new: Shared | None) -> None:
    for pairs, change in ((old, sub), (new, add)):
        for pair, (a, b) in (pairs or {}).items():
            stored = tx.get(OVERLAPS, pair) or (PairSums(),) * len(PILLARS)
            sums = tuple(
                PairSums._make(map(change, total, PairSums.of(x, y)))
                for total, x, y in zip(stored, a.scores, b.scores, strict=True)
            )
            tx.set(OVERLAPS, pair, sums if sums[0].n else None)


@RULES.trigger(OVERLAPS)
def _overlap_changed(tx: Transaction, pair: str, *_: object) -> None:
    market, *vendors = pair.split("/")
    for vendor in vendors:
        tx.set(_PAIRED, f"{market}/{vendor}", True)
        tx.invalidate(equating, (f"{market}/{vendor}",))
