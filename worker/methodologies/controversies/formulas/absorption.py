"""The provisional deduction: the part of the cases' cost that a vendor has not yet priced."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import compress, pairwise
from math import fsum
from operator import attrgetter

from msgspec import Struct

from messages.fields import Pillar
from messages.policy import ControversyPolicy
from worker.formulas.moments import Moment, months_later
from worker.formulas.steps import step
from worker.methodologies.controversies.formulas.cases import look_up_points
from worker.methodologies.controversies.formulas.timeline import ByKind, sweep, worst_points

# A tolerance that is far above floating-point error, and far below any real cost.
_DUST = 1e-9
_TIME = attrgetter("time")


class PastScore(Struct, frozen=True, array_like=True, gc=False):
    """A pillar score out of 10, as the vendor gave it from `time` on."""

    time: int
    score: float
    dated: bool


class Rise(Struct, frozen=True, gc=False):
    """A time at which an event raised the cost of a pillar's cases."""

    time: int
    cost_before: float


def with_score(scores: list[PastScore], new: PastScore) -> list[PastScore] | None:
    """Insert a score in order of time. It replaces any other score with the same time.

    Of a run of equal scores, only the first and the last are kept, as only they affect the result.
    So a different score within a run cannot be placed, and gives None.
    """
    if not scores or (scores[-1].time < new.time and scores[-1].score != new.score):
        return [*scores, new]
    start = bisect_left(scores, new.time, key=_TIME)
    end = start + (start < len(scores) and scores[start].time == new.time)
    near = scores[max(0, start - 1) : end + 1]
    if any(a.score == b.score != new.score for a, b in pairwise(near)):
        return None
    low = max(0, start - 2)
    near = [*scores[low:start], new, *scores[end : end + 2]]
    inner = (
        b
        for a, b, c in zip(near, near[1:], near[2:], strict=False)
        if a.score == b.score == c.score
    )
    hidden = {one.time for one in inner}
    return [*scores[:low], *(one for one in near if one.time not in hidden), *scores[end + 2 :]]


def cost(worst: Mapping[str | None, float], shares: Mapping[str, float], default: float) -> float:
    """The cost of a pillar's cases: the sum over key issues of share × the worst case's points."""
    return fsum([shares.get(issue or "", default) * most for issue, most in worst.items()])


def rises(
    cases: ByKind,
    pillar: Pillar,
    now: int | None,
    shares: Mapping[str, float],
    policy: ControversyPolicy,
) -> list[Rise]:
    """List each rise in a pillar's `cost`, oldest first. Events with one time count as one."""
    worth = {kind: look_up_points(kind, policy) for kind in cases if kind.pillar == pillar}
    # Sort the worst kinds last, so that each issue keeps the points of its worst kind that counts.
    costs, tracks = [], []
    for kind in sorted(worth, key=worth.__getitem__):
        costs.append((kind.key_issue, worth[kind]))
        tracks.append(cases[kind].levels(now, policy, 1))
    found, before = [], 0.0
    for time, by_event, counting in sweep(tracks):
        after = cost(dict(compress(costs, counting)), shares, policy.default_share)
        if by_event and after > before + _DUST:
            found.append(Rise(time, before))
        before = after
    return found


@step("Vendor's last review")
def last_review(
    reviewed: int | None, first_score: int | None, latest_score: int, months: int
) -> int:
    """The latest of: reviewed; first_score, if that was dated; and latest_score less the months.
    Cases up to then are in the vendor's score
    """
    known = (reviewed, first_score, months_later(latest_score, -months))
    return max([time for time in known if time is not None])


@step("Cost that the vendor has not priced", gives=("deduction", "absorbed"))
def unpriced(
    since: int, cost_now: float, cost_before: float, vendor_now: float, vendor_before: float
) -> tuple[float, float]:
    """cost_now − cost_before − max(0, vendor_before − vendor_now), at least 0. The vendor has
    absorbed the cases that came since then only as far as its score has fallen
    """
    added, fall = max(0.0, cost_now - cost_before), max(0.0, vendor_before - vendor_now)
    return (added - fall, fall) if added - fall > _DUST else (0.0, added)


def priced_deduction(
    cost_now: float,
    raised: Sequence[Rise],
    scores: Sequence[PastScore],
    reviewed: int | None,
    months: int,
) -> float:
    """The largest cost not yet priced, among the rises since the vendor's last review."""
    first, latest = scores[0], scores[-1]
    review = last_review(reviewed, first.time if first.dated else None, latest.time, months)
    largest = 0.0
    for rise in raised:
        if rise.time > review:
            before = scores[max(0, bisect_left(scores, rise.time, key=_TIME) - 1)]
            deduction, _ = unpriced(
                rise.time, cost_now, rise.cost_before, latest.score, before.score
            )
            largest = max(largest, deduction)
    return largest


@step("Deduction for a key issue")
def issue_deduction(issue: str | None, share: float, now: float, absorbed: float) -> float:
    """share × max(0, now − absorbed): the points of the issue's worst case now, less those of its
    worst case when the vendor scored the pillar
    """
    return share * max(0.0, now - absorbed)


def issue_deductions(
    cases: ByKind,
    pillar: Pillar,
    current: Mapping[str | None, float],
    scored: Moment | None,
    shares: Mapping[str, float],
    policy: ControversyPolicy,
) -> dict[str | None, float]:
    """The deduction by key issue. A vendor score at `scored` absorbs all earlier cases."""
    absorbed = worst_points(cases, pillar, scored.time, policy, scored) if scored else {}
    return {
        issue: issue_deduction(
            issue,
            shares.get(issue or "", policy.default_share),
            current[issue],
            absorbed.get(issue, 0.0),
        )
        for issue in sorted(current, key=str)
    }
