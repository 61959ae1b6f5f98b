"""Reads a vendor's figures as they stood in the past, to tell which cases they have absorbed."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from operator import itemgetter
from typing import Any, NamedTuple

from msgspec import json

from worker.engine.facts import ORDINARY, Fields, merge
from worker.engine.graph import View
from worker.engine.history import in_effect, statements
from worker.engine.tables import Table
from worker.formulas.moments import Moment
from worker.formulas.steps import RECORDER
from worker.methodologies.controversies.formulas.absorption import last_review
from worker.methodologies.vendors.rules.stated import is_real, not_repeated


class PastVersion(NamedTuple):
    """A vendor's figures for a company as they stood from one time on."""

    time: int
    dated: bool
    fields: Fields

    def states(self, names: Iterable[str]) -> bool:
        """Whether the vendor gave a real figure for one of these fields at this time."""
        stamps = (self.fields[name].stamp for name in names if name in self.fields)
        return any(stamp.time == self.time and is_real(stamp) for stamp in stamps)


def versions(
    view: View,
    ratings: Table[Fields],
    company: str,
    fields_of: Callable[[Any], Mapping[str, Any]] = dict,
    priority: int = ORDINARY,
) -> list[PastVersion]:
    """List a row of vendor figures as it was at each time that a real figure changed it.

    `fields_of` gives the fields that an event's data states. Corrections are applied. A stand-in
    is in every version while it stands, and in none once it is replaced. With a `priority`, the
    stand-ins of that priority take the place of the real figures.
    """
    counting, _ = in_effect(statements(view, ratings, company))
    changes, row = [], Fields()
    for said in counting:
        stated = fields_of(json.decode(said.data))
        if not said.dated:
            stated = not_repeated(row, stated, said.stamp)
        row = merge(row, stated, said.stamp)
        if said.stamp.priority == priority:
            changes.append((said.stamp.moment, said, stated))
    by_time, row = {}, {name: fact for name, fact in row.items() if fact.stamp.priority < priority}
    for (time, _), said, stated in sorted(changes, key=itemgetter(0)):
        row = merge(row, stated, said.stamp)
        by_time[time] = PastVersion(time, said.dated, row)
    return list(by_time.values())


def last_scored(fields: Fields, names: Iterable[str]) -> Moment | None:
    """When the vendor last stated or cleared one of these fields."""
    return max((fields[name].stamp.moment for name in names if name in fields), default=None)


def review_of(first: int, dated: bool, latest: int, reviewed: int | None, months: int) -> int:
    """The vendor's last review, given the times of its first and its latest score."""
    return last_review(reviewed, first if dated else None, latest, months)


def bearing(times: Sequence[int], review: int) -> list[int]:
    """Which of these times of scores bear on a deduction, by their places in the list.

    They are the first, the last one up to the review, and all later ones.
    """
    return [0, *range(max(1, bisect_right(times, review) - 1), len(times))]


@contextmanager
def unexplained() -> Iterator[None]:
    """Keep the steps of earlier scores out of the explanation of today's."""
    token = RECORDER.set(None)
    try:
        yield
    finally:
        RECORDER.reset(token)
