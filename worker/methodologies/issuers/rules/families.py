"""How companies are related: parents, subsidiaries and mergers.

Cycles of parents and cycles of mergers are refused. The two can still make a cycle together, as
when a company takes over its own parent. So every walk stops at a company that it has visited.
"""

from collections.abc import Iterator
from typing import Any

from worker.engine.graph import Link, RuleSet, Transaction, View
from worker.engine.indexes import move_in_lists
from worker.engine.tables import Table, table
from worker.methodologies.issuers.rules.companies import PROFILES, Merger, Profile

RULES = RuleSet()

# By company: its direct subsidiaries, and the companies that have merged directly into it.
CHILDREN = table("children", list[str])
MERGED_IN = table("merged-in", list[str])


def successors(view: View, company: str) -> list[str]:
    """The company, then each company that it has merged into in turn. The last is the survivor."""
    chain = [company]
    while (one := view.get(PROFILES, chain[-1])) and one.merger and one.merger.into not in chain:
        chain.append(one.merger.into)
    return chain


def mergers_into(view: View, company: str) -> dict[str, Merger]:
    """Each company that has merged directly into this one, oldest merger first."""
    names = view.get(MERGED_IN, company)
    if not names:
        return {}
    found = {name: one.merger for name, one in view.rows(PROFILES, names).items() if one.merger}
    order = sorted(found, key=lambda name: (found[name].time, found[name].arrival))
    return {name: found[name] for name in order}


def predecessors(view: View, company: str) -> list[str]:
    """Each company that has merged into this one, directly or through another."""
    found = list(view.get(MERGED_IN, company) or ())
    for name in found:
        found += view.get(MERGED_IN, name) or ()
    return found


def ancestors(view: View, company: str, profile: Profile | None) -> Iterator[str]:
    """A company's parent, grandparent and so on. A merged parent is replaced by its survivor."""
    seen = {company}
    while profile and profile.parent:
        parent = successors(view, profile.parent)[-1]
        if parent in seen:
            return
        seen.add(parent)
        yield parent
        profile = view.get(PROFILES, parent)


def dependants(view: View, company: str) -> set[str]:
    """Every company that may read this company's facts, through parents or mergers."""
    found, waiting = {company}, [company]
    for name in waiting:
        near = [*(view.get(CHILDREN, name) or ()), *(view.get(MERGED_IN, name) or ())]
        for other in near + _survivor(view.get(PROFILES, name)):
            if other not in found:
                found.add(other)
                waiting.append(other)
    return found - {company}


def reach_survivor(rows: Table[Any]) -> Link:
    """Make a company's row an input of each company that it has merged into."""
    return Link(rows, lambda view, company: successors(view, company)[1:])


@RULES.trigger(PROFILES)
def _index(tx: Transaction, company: str, old: Profile | None, new: Profile | None) -> None:
    move_in_lists(tx, CHILDREN, company, _parent(old), _parent(new))
    move_in_lists(tx, MERGED_IN, company, _survivor(old), _survivor(new))


def _parent(profile: Profile | None) -> list[str]:
    return [profile.parent] if profile and profile.parent else []


def _survivor(profile: Profile | None) -> list[str]:
    return [profile.merger.into] if profile and profile.merger else []
