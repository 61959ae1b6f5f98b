"""Ranks a peer group once its members have changed, and updates only the places that moved."""

from collections.abc import Callable, Mapping
from typing import Generic

from worker.engine.graph import RuleSet, Transaction, Trigger, View
from worker.engine.indexes import move_in_groups, move_in_maps
from worker.engine.tables import Groups, V, table
from worker.formulas.ranks import PeerPlace

Places = dict[str, PeerPlace]


class Ranking(Generic[V]):
    """Ranks companies in peer groups by a value of type V, and keeps the result in `places`."""

    def __init__(
        self, name: str, value_type: type[V], rank: Callable[[Mapping[str, V]], Places]
    ) -> None:
        self._rank = rank
        self.members: Groups[V] = Groups(f"{name}-peers", value_type)
        # `ranked` has places by group, then company. `places` has them by company, then group.
        ranked = table(f"{name}-ranks", Places)
        self.places = table(f"{name}-places", Places)
        self.rules = RuleSet(triggers=[Trigger(ranked, self._copy_places)])
        self._rule = self.rules.rule(ranked)(self._ranks)

    def move(
        self, tx: Transaction, company: str, old: Mapping[str, V], new: Mapping[str, V]
    ) -> None:
        """Replace a company's values, given by group."""
        move_in_groups(tx, self.members, company, old, new, self._rule)

    def _ranks(self, view: View, group: str) -> Places | None:
        return self._rank(view.all(self.members.of(group))) or None

    def _copy_places(
        self, tx: Transaction, group: str, old: Places | None, new: Places | None
    ) -> None:
        move_in_maps(tx, self.places, group, old or {}, new or {})
