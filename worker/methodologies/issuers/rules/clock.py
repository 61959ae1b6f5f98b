"""The clock, which is the newest tick, and calendars of the results that change with time."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from messages.gpf import ClockTicked
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import Node, RuleSet, Transaction, View
from worker.engine.indexes import Readers
from worker.engine.tables import ONLY, Table, V, table
from worker.formulas.moments import DAY

RULES = RuleSet()

Due = TypeVar("Due", bound=Node | Callable[[Transaction, Collection[str]], None])

CLOCK = table("clock", Fact[int])


@RULES.handler(ClockTicked)
def clock_ticked(_: View, event: Incoming[ClockTicked]) -> Update:
    return set_fact(CLOCK, event, event.stamp.time)


def clock(view: View) -> int | None:
    """The time of the newest tick. A rule that reads it needs a `Calendar` to be run again."""
    tick = view.get(CLOCK, ONLY)
    return tick.value if tick else None


def has_come(view: View, time: int) -> bool:
    """Whether the clock has reached a time."""
    now = clock(view)
    return now is not None and now >= time


class Calendar:
    """Lists keys by the days on which their results change, so a tick reads only those keys."""

    def __init__(
        self, rules: RuleSet, name: str, rows: Table[V], times_of: Callable[[V], Iterable[int]]
    ) -> None:
        """List each row's key under its times, past ones included."""
        self._rules = rules
        self._keys = Readers(f"{name}-on")
        self._days = table(f"{name}-days", bool)

        @rules.trigger(rows)
        def relist(tx: Transaction, key: str, old: V | None, new: V | None) -> None:
            left, joined = times_of(old) if old else (), times_of(new) if new else ()
            if left != joined:
                before, after = set(map(_day, left)), set(map(_day, joined))
                self._keys.move(tx, key, before, after)
                for day in after - before:
                    tx.set(self._days, day, True)

    def when_due(self, due: Due) -> Due:
        """Invalidate a node, or call a function, for the keys of each day that the clock passes."""

        @self._rules.trigger(CLOCK)
        def ticked(tx: Transaction, _: str, old: Fact[int] | None, new: Fact[int] | None) -> None:
            # A retracted tick moves the clock back.
            *earlier, later = sorted(tick.value for tick in (old, new) if tick)
            for day in sorted(map(int, tx.all(self._days))):
                if (day - 1) * DAY < later and all(time < day * DAY for time in earlier):
                    keys = self._keys.of(tx, str(day))
                    tx.invalidate(due, keys) if isinstance(due, Node) else due(tx, keys)

        return due


def _day(time: int) -> str:
    """The day number, counted from 1970, of the first midnight at or after a time."""
    return str(-(-time // DAY))
