"""The lowest E and S scores among a market's scored companies that use the same vendor."""

from typing import NamedTuple

from msgspec import Struct

from messages.policy import Policy
from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import Readers
from worker.engine.tables import Groups, table
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligibility, Eligible

RULES = RuleSet()


class Peer(NamedTuple):
    """A company's vendor scores, before any deduction."""

    e: float
    s: float


class Lowest(Struct, frozen=True, array_like=True, gc=False):
    """A group's lowest score so far: no peer is below `score`, and `holders` peers are at it.

    If no holders are left, the true lowest score is higher. Only then is the group searched.
    """

    score: float
    holders: int

    def moved(self, old: float | None, new: float | None) -> "Lowest":
        """The lowest after one peer's score changes. None means that the peer joins or leaves."""
        if old != self.score and (new is None or new > self.score):
            return self
        holders = self.holders - (old == self.score)
        if new is not None and new < self.score:
            return Lowest(new, 1)
        return Lowest(self.score, holders + (new == self.score))


class PeerTally(Struct, frozen=True, gc=False):
    """A group's size and lowest scores, kept up to date in constant time."""

    peers: int = 0
    e: Lowest = Lowest(10.0, 0)
    s: Lowest = Lowest(10.0, 0)


class Minimum(Struct, frozen=True, gc=False):
    """The minimums that every E and S score in the group is rescaled against."""

    e: float
    s: float
    flags: tuple[str, ...] = ()


# The minimum for a group in which no company sets a minimum.
NO_PEERS = Minimum(0.0, 0.0, ("no_market_minimum", "small_market"))

# All four are by peer group, `MARKET/vendor`. PEERS set the minimum, and FOLLOWERS only read it.
PEERS = Groups("peers", Peer)
FOLLOWERS = Readers("peer-followers")
TALLIES = table("peer-tally", PeerTally)
MINIMUMS = table("minimum", Minimum)
_PARAMETERS = ("min_peers", "small_groups", "home_market", "markets")


@RULES.rule(TALLIES, name="recount")
def recount(view: View, group: str) -> PeerTally | None:
    """Search a group for its lowest scores again, if no peer is at a stored lowest score."""
    tally = view.get(TALLIES, group)
    if tally is None or (tally.e.holders and tally.s.holders):
        return tally
    e, s = zip(*view.all(PEERS.of(group)).values(), strict=True)
    return PeerTally(tally.peers, Lowest(min(e), e.count(min(e))), Lowest(min(s), s.count(min(s))))


@RULES.rule(
    MINIMUMS,
    policy={"vendors.order": TALLIES, **{f"rescale.{name}": TALLIES for name in _PARAMETERS}},
)
def minimum(view: View, group: str) -> Minimum | None:
    tally = view.get(TALLIES, group)
    if tally is None:
        return None
    small = tally.peers < view.policy.rescale.min_peers
    flags = ("small_market",) if small else ()
    if _has_own_minimum(group, view.policy, small=small):
        return Minimum(tally.e.score, tally.s.score, flags)
    return Minimum(0.0, 0.0, ("no_market_minimum", *flags))


def _has_own_minimum(group: str, policy: Policy, *, small: bool) -> bool:
    """Whether a group is rescaled against its own lowest score.

    Most small groups are not, as their lowest company would get the floor whatever it scored.
    """
    market, _, vendor = group.partition("/")
    rescale = policy.rescale
    if rescale.markets and market not in rescale.markets:
        return False
    if not small or rescale.small_groups == "own_minimum":
        return True
    return market == rescale.home_market and vendor == policy.vendors.order[0]


def _role(one: Eligibility | None) -> tuple[str | None, Peer | None]:
    """A company's peer group, and its E and S. The scores are None if it sets no minimum."""
    if not isinstance(one, Eligible):
        return None, None
    e, s, _ = one.pillars.scores
    return one.peer_group, Peer(e, s) if one.sets_minimum else None


@RULES.trigger(ELIGIBILITY)
def _eligibility_changed(
    tx: Transaction, company: str, old: Eligibility | None, new: Eligibility | None
) -> None:
    (left, taken), (joined, given) = _role(old), _role(new)
    if left and left != joined:
        _move(tx, left, company, taken, None)
    if joined:
        _move(tx, joined, company, taken if left == joined else None, given)
    if not (taken and given):
        before, after = (
            [left] if left and not taken else [],
            [joined] if joined and not given else [],
        )
        FOLLOWERS.move(tx, company, before, after)


def _move(tx: Transaction, group: str, company: str, old: Peer | None, new: Peer | None) -> None:
    if old == new:
        return
    tx.set_untracked(PEERS.of(group), company, new)
    before = tx.get(TALLIES, group) or PeerTally()
    old_e, old_s = old or (None, None)
    new_e, new_s = new or (None, None)
    peers = before.peers - (old is not None) + (new is not None)
    after = PeerTally(peers, before.e.moved(old_e, new_e), before.s.moved(old_s, new_s))
    if after == before:
        return
    tx.set_untracked(TALLIES, group, after if peers else None)
    if not (after.e.holders and after.s.holders):
        tx.invalidate(recount, [group])
    # Only an event that may move the minimum counts among the causes of the market's signals.
    enough = tx.policy.rescale.min_peers
    if (
        _may_have_moved(before.e, after.e)
        or _may_have_moved(before.s, after.s)
        or (before.peers < enough) != (peers < enough)
    ):
        tx.invalidate(minimum, [group])


def _may_have_moved(before: Lowest, after: Lowest) -> bool:
    return after.score != before.score or bool(before.holders) != bool(after.holders)
