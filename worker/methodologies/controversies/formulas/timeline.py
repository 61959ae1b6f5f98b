"""The periods in which a company's cases counted, grouped by kind so that formulas are fast."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from sys import maxsize
from typing import TypeVar

from msgspec import Struct

from messages.fields import Pillar
from messages.policy import ControversyPolicy
from worker.formulas.moments import Moment, months_later
from worker.methodologies.controversies.formulas.cases import (
    CaseKind,
    CaseState,
    History,
    concluded_since,
    is_severe,
    points,
)

K = TypeVar("K")

# The moment after all events. Cases "now" are the cases at this moment, aged to the present time.
LATEST = Moment(maxsize, 0)
_NEVER = Moment(maxsize, 1)
# The present time keeps changing, so a process caches only this many results for each kind.
_MOST_REMEMBERED = 8


class CaseSpan(Struct, frozen=True, gc=False):
    """A period in which a case counts. It ends at the case's next event, or when it is archived."""

    start: Moment
    next_news: Moment
    concluded: int | None
    severe: bool


# A moment, and how many cases count from then on.
Level = tuple[Moment, int]


class _Age(Struct, frozen=True, gc=False):
    """The present time and the age limits, which decide which concluded cases are archived."""

    now: int
    years: int
    years_severe: int


class Spans:
    """The spans of one kind of case. Sorted starts and ends tell how many count at any moment."""

    __slots__ = ("_concluded", "_ends", "_levels", "_spans", "_starts", "states")

    def __init__(self) -> None:
        # How many states there are of this kind, whether they count or not.
        self.states = 0
        self._concluded = 0
        self._spans: list[CaseSpan] = []
        self._starts: list[Moment] = []
        self._ends: dict[_Age | None, list[Moment]] = {}
        self._levels: dict[tuple[_Age | None, int], tuple[Level, ...]] = {}

    def add(self, span: CaseSpan) -> None:
        at = bisect_right(self._starts, span.start)
        self._spans.insert(at, span)
        self._starts.insert(at, span.start)
        for age, ends in self._ends.items():
            insort(ends, _end(span, age))
        self._concluded += span.concluded is not None
        self._levels.clear()

    def remove(self, span: CaseSpan) -> None:
        at = bisect_left(self._starts, span.start)
        at = self._spans.index(span, at)
        del self._spans[at], self._starts[at]
        for age, ends in self._ends.items():
            del ends[bisect_left(ends, _end(span, age))]
        self._concluded -= span.concluded is not None
        self._levels.clear()

    def count(self, now: int | None, policy: ControversyPolicy, moment: Moment = LATEST) -> int:
        """How many cases count at a moment. Age archives a case only if `now` has reached it."""
        ends = self._ends_at(self._age(now, policy))
        return bisect_right(self._starts, moment) - bisect_right(ends, moment)

    def levels(self, now: int | None, policy: ControversyPolicy, most: int) -> tuple[Level, ...]:
        """List each change in how many cases count. The number is capped at `most`."""
        age = self._age(now, policy)
        if (found := self._levels.get((age, most))) is None:
            found = self._levels[age, most] = tuple(_levels(self._starts, self._ends_at(age), most))
        return found

    def _age(self, now: int | None, policy: ControversyPolicy) -> _Age | None:
        if now is None or not self._concluded:
            return None
        return _Age(now, policy.archive_years, policy.archive_years_severe)

    def _ends_at(self, age: _Age | None) -> list[Moment]:
        if age not in self._ends:
            if len(self._ends) == _MOST_REMEMBERED:
                self._ends, self._levels = {}, {}
            self._ends[age] = sorted([_end(span, age) for span in self._spans])
        return self._ends[age]


def _end(span: CaseSpan, age: _Age | None) -> Moment:
    if age and span.concluded is not None:
        years = age.years_severe if span.severe else age.years
        if (archived := months_later(span.concluded, 12 * years)) <= age.now:
            return max(span.start, min(span.next_news, just_before(archived)))
    return span.next_news


def just_before(time: int) -> Moment:
    """The moment before all events of a time. A case is archived by age at such a moment."""
    return Moment(time, -1)


def _levels(starts: list[Moment], ends: list[Moment], most: int) -> Iterator[Level]:
    moment, last = starts[0] if starts else _NEVER, 0
    while moment != _NEVER:
        started, ended = bisect_right(starts, moment), bisect_right(ends, moment)
        if (cases := min(started - ended, most)) != last:
            yield moment, (last := cases)
        if cases == most:
            # Skip to the first moment at which too few of the cases so far are left.
            moment = ends[started - most]
        else:
            moment = min([*starts[started : started + 1], *ends[ended : ended + 1], _NEVER])


def sweep(tracks: Sequence[Sequence[Level]]) -> Iterator[tuple[int, bool, list[int]]]:
    """Yield each time when a level changes, whether events changed it, and all the new levels.

    The events of one time count as one. Archiving by age comes before those events.
    """
    changes = [
        (time, arrival >= 0, arrival, track, cases)
        for track, levels in enumerate(tracks)
        for (time, arrival), cases in levels
    ]
    current = [0] * len(tracks)
    for (time, by_event), group in groupby(sorted(changes), itemgetter(0, 1)):
        for _, _, _, track, cases in group:
            current[track] = cases
        yield time, by_event, current


class Timeline(dict[K, Spans]):
    """The spans of a company's cases, grouped by the kind that `kind_of` gives each state."""

    __slots__ = ("_kind_of",)

    def __init__(self, kind_of: Callable[[CaseState], K]) -> None:
        self._kind_of = kind_of

    def add(self, history: History) -> None:
        for kind, span in self._states(history):
            spans = self.get(kind) or self.setdefault(kind, Spans())
            spans.states += 1
            if span:
                spans.add(span)

    def remove(self, history: History) -> None:
        for kind, span in self._states(history):
            self[kind].states -= 1
            if not self[kind].states:
                del self[kind]
            elif span:
                self[kind].remove(span)

    def _states(self, history: History) -> Iterator[tuple[K, CaseSpan | None]]:
        for after, since in enumerate(concluded_since(history), 1):
            (start, state), span = history[after - 1], None
            if state.status in ("ongoing", "concluded") and not state.positive:
                next_news = history[after].moment if after < len(history) else _NEVER
                span = CaseSpan(start, next_news, since, is_severe(state))
            yield self._kind_of(state), span


# The spans of a company's cases, grouped by the fields that decide their points.
ByKind = Mapping[CaseKind, Spans]


def worst_points(
    cases: ByKind,
    pillar: Pillar,
    now: int | None,
    policy: ControversyPolicy,
    moment: Moment = LATEST,
) -> dict[str | None, float]:
    """For each key issue of a pillar, the points of its worst case that counts at a moment.

    Cases without a key issue count as one issue, under None.
    """
    worst: dict[str | None, float] = {}
    for kind, spans in cases.items():
        if kind.pillar == pillar and spans.count(now, policy, moment):
            worst[kind.key_issue] = max(points(kind, policy), worst.get(kind.key_issue, 0.0))
    return worst
