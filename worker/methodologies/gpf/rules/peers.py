"""The lowest E and S scores among a market's scored companies that use the same vendor."""

from msgspec import Struct

from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.tables import Groups, Table, table
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligibility, Eligible


class Low(Struct, frozen=True, array_like=True, gc=False):
    """A group's lowest score so far: no peer is below `score`, and `holders` peers are at it.

    With no holders left the true lowest is higher, and only then is the group searched.
    """

    score: float
    holders: int

    def moved(self, old: float | None, new: float | None) -> "Low":
        if old != self.score and (new is None or new > self.score):
            return self
        holders = self.holders - (old == self.score)
        if new is not None and new < self.score:
            return Low(new, 1)
        return Low(self.score, holders + (new == self.score))


class Tally(Struct, frozen=True, gc=False):
    """A group's size and lowest scores, kept up to date in constant time."""

    peers: int = 0
    e: Low = Low(10.0, 0)
    s: Low = Low(10.0, 0)


class Minimum(Struct, frozen=True, gc=False):
    """The minimums that every E and S score in the group is rescaled against."""

    e: float
    s: float
    few_peers: bool


# By peer group: each member's vendor E and S, before any deduction.
PEERS: Groups[tuple[float, float]] = Groups("peers", tuple[float, float])
TALLIES: Table[Tally] = table("peer-tally", Tally)
MINIMUMS: Table[Minimum] = table("minimum", Minimum)


def recount(view: View, group: str) -> Tally | None:
    """Make a tally exact again, if its lowest has lost every holder."""
    tally = view.get(TALLIES, group)
    if tally is None or (tally.e.holders and tally.s.holders):
        return tally
    e, s = zip(*view.all(PEERS.of(group)).values(), strict=True)
    return Tally(tally.peers, Low(min(e), e.count(min(e))), Low(min(s), s.count(min(s))))


def minimum(view: View, group: str) -> Minimum | None:
    tally = view.get(TALLIES, group)
    if tally is None:
        return None
    return Minimum(tally.e.score, tally.s.score, tally.peers < view.policy.rescale.min_peers)


def _eligibility_changed(
    tx: Transaction, company: str, old: Eligibility | None, new: Eligibility | None
) -> None:
    if isinstance(old, Eligible) and isinstance(new, Eligible) and old.peer_group == new.peer_group:
        _move(tx, new.peer_group, company, old.pillars.scores[:2], new.pillars.scores[:2])
        return
    if isinstance(old, Eligible):
        _move(tx, old.peer_group, company, old.pillars.scores[:2], None)
    if isinstance(new, Eligible):
        _move(tx, new.peer_group, company, None, new.pillars.scores[:2])


def _move(
    tx: Transaction,
    group: str,
    company: str,
    old: tuple[float, float] | None,
    new: tuple[float, float] | None,
) -> None:
    if old == new:
        return
    tx.set_untracked(PEERS.of(group), company, new)
    before = tx.get(TALLIES, group) or Tally()
    old_e, old_s = old or (None, None)
    new_e, new_s = new or (None, None)
    peers = before.peers - (old is not None) + (new is not None)
    after = Tally(peers, before.e.moved(old_e, new_e), before.s.moved(old_s, new_s))
    if after == before:
        return
    tx.set_untracked(TALLIES, group, after if peers else None)
    if not (after.e.holders and after.s.holders):
        tx.invalidate(_RECOUNT, [group])
    # Only an event that may move the minimum counts among the causes of the market's signals.
    enough = tx.policy.rescale.min_peers
    if (
        _may_have_moved(before.e, after.e)
        or _may_have_moved(before.s, after.s)
        or (before.peers < enough) != (peers < enough)
    ):
        tx.invalidate(_MINIMUM, [group])


def _may_have_moved(before: Low, after: Low) -> bool:
    return after.score != before.score or bool(before.holders) != bool(after.holders)


_RECOUNT = Rule(name="recount", table=TALLIES, compute=recount)
_MINIMUM = Rule(
    name="minimum", table=MINIMUMS, compute=minimum, policy={"rescale.min_peers": TALLIES}
)

RULES = RuleSet(rules=[_RECOUNT, _MINIMUM], triggers=[Trigger(ELIGIBILITY, _eligibility_changed)])
