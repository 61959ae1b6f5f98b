"""Issuers' footprints, and the groups in which they are ranked or averaged."""

from typing import NamedTuple

from msgspec import Struct, json

from messages.green.reference import CorporateFootprint, SovereignFootprint
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import move_in_groups
from worker.engine.tables import Groups, table

RULES = RuleSet()


class GroupImpact(NamedTuple):
    """An issuer's impact, and the group in which it is ranked."""

    group: str
    impact: float


class Footprint(Struct, frozen=True, gc=False):
    """A corporate or sovereign issuer's impacts. The two kinds are never in one group."""

    # The group whose mean score the issuer takes if it is not covered.
    proxy_group: str
    # Its direct impact among peers, then its total impact among all issuers. Empty if not covered.
    impacts: list[GroupImpact]


FOOTPRINTS = table("green-footprint", Fact[Footprint])
# By group: its members' impacts, from lowest to highest.
SORTED_IMPACTS = table("green-ladder", list[float])

_MEMBERS = Groups("green-ranked", float)


@RULES.handler(CorporateFootprint, clearable=FOOTPRINTS)
def corporate_footprint(_: View, event: Incoming[CorporateFootprint]) -> Update:
    """Store a company's impacts. Its peers are its sub-industry."""
    data = event.data
    impacts = _impacts("corporate", data.sub_industry, data.direct, data.indirect)
    return set_fact(
        FOOTPRINTS, event, Footprint(_group("corporate", data.region, data.sector), impacts)
    )


@RULES.handler(SovereignFootprint, clearable=FOOTPRINTS)
def sovereign_footprint(_: View, event: Incoming[SovereignFootprint]) -> Update:
    """Store a country's impacts. Its peers are its income group."""
    data = event.data
    impacts = _impacts("sovereign", data.income_group, data.territorial, data.imported)
    proxy_group = _group("sovereign", data.region, data.income_group)
    return set_fact(FOOTPRINTS, event, Footprint(proxy_group, impacts))


@RULES.rule(SORTED_IMPACTS)
def sorted_impacts(view: View, group: str) -> list[float] | None:
    """List the impacts of a group's members from lowest to highest."""
    return sorted(view.all(_MEMBERS.of(group)).values()) or None


def _impacts(
    kind: str, peers: str | None, direct: float | None, indirect: float | None
) -> list[GroupImpact]:
    if peers is None or direct is None or indirect is None:
        return []
    # The total is rounded to twelve figures, so that 0.1 + 0.2 ties with 0.3.
    total = float(f"{direct + indirect:.12g}")
    return [GroupImpact(_group(kind, peers), direct), GroupImpact(_group(kind), total)]


def _group(*names: str) -> str:
    # The key is a JSON list, since the names are users' text and may hold any separator.
    return json.encode([name.casefold() for name in names]).decode()


@RULES.trigger(FOOTPRINTS)
def _regroup(
    tx: Transaction, issuer: str, old: Fact[Footprint] | None, new: Fact[Footprint] | None
) -> None:
    before, after = (dict(fact.value.impacts) if fact else {} for fact in (old, new))
    move_in_groups(tx, _MEMBERS, issuer, before, after, sorted_impacts)
