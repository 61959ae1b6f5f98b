"""A company's row of cases, and the summaries of it that a process keeps in memory.

Each case event has an alert, for which the company is scored at once. Reading all its cases each
time would take quadratic time for a long history. So a row knows which cases were edited since an
earlier version of the row, and a summary reads only those cases. None of this is stored.
"""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from msgspec import Struct, json

from worker.engine.facts import Fact
from worker.engine.tables import STATE_PREFIX, Table
from worker.methodologies.controversies.formulas.cases import CaseState, DatedState, History

# Every state of one case, oldest first.
States = list[Fact[CaseState]]


class _Version(Struct, frozen=True):
    """A row's position in the list of edited case ids that all versions of the row share."""

    edits: list[str]
    place: int


class Cases(dict[str, States]):
    """A company's cases by id. Like any row, it is never changed in place."""

    __slots__ = ("summaries", "version")

    def __init__(self, cases: Mapping[str, States]) -> None:
        super().__init__(cases)
        self.version = _Version([], 0)
        self.summaries: dict[Hashable, _Follower] = {}

    def edited(self, changes: Mapping[str, States | None]) -> "Cases":
        """A new version of the row, with these changes. None removes a case."""
        new = Cases(self)
        for case_id, states in changes.items():
            if states:
                new[case_id] = states
            else:
                new.pop(case_id, None)
        edits = self.version.edits
        if self and self.version.place == len(edits):  # otherwise a later version has been undone
            edits.extend(changes)
            new.version, new.summaries = _Version(edits, len(edits)), self.summaries
        return new

    def edited_since(self, other: _Version) -> Sequence[str] | None:
        """The ids of cases that may differ from another version. None for another row's version."""
        edits, place = self.version.edits, self.version.place
        if edits is not other.edits:
            return None
        return edits[min(place, other.place) : max(place, other.place)]


NO_CASES = Cases({})

_decode = json.Decoder(dict[str, States]).decode


def cases_table(name: str, *, cached: bool) -> Table[Cases]:
    return Table(STATE_PREFIX + name, lambda raw: Cases(_decode(raw)), cached=cached)


def changed_ids(old: Cases, new: Cases) -> list[str]:
    """The ids of the cases that differ between two rows."""
    edited = new.edited_since(old.version)
    return [one for one in edited or old | new if old.get(one) != new.get(one)]


def joined(own: Cases, carried: Cases, case_id: str) -> States:
    """A case's states from a company's own and carried cases together, oldest first."""
    if case_id not in carried:
        return own.get(case_id, [])
    return sorted([*own.get(case_id, ()), *carried[case_id]], key=lambda fact: fact.stamp.moment)


def history_of(states: States) -> History:
    """Convert a case's stored states to the history that the formulas take."""
    return [DatedState(fact.stamp.moment, fact.value) for fact in states]


class Summary(Protocol):
    """A result computed from a company's cases, to which cases are added or removed one by one."""

    def add(self, history: History) -> None: ...

    def remove(self, history: History) -> None: ...


S = TypeVar("S", bound=Summary)


def summarise(
    own: Cases, carried: Cases, name: Hashable, make: Callable[..., S], *settings: object
) -> S:
    """Give `make(*settings)` with every case added. The next call for this row may change it."""
    if not (own or carried):
        return make(*settings)
    kept = (own or carried).summaries
    # The follower is removed while it is updated, so that an error cannot leave it half changed.
    follower = kept.pop(name, None)
    if follower is None or follower.settings != settings:
        follower = _Follower(make(*settings), settings)
    follower.catch_up(own, carried)
    kept[name] = follower
    summary: S = follower.summary
    return summary


class _Follower:
    """Keeps one summary up to date with a company's own and carried cases."""

    __slots__ = ("_added", "_carried", "_own", "settings", "summary")

    def __init__(self, summary: Any, settings: tuple[object, ...]) -> None:
        self.summary, self.settings = summary, settings
        self._own = self._carried = NO_CASES.version
        self._added: dict[str, History] = {}

    def catch_up(self, own: Cases, carried: Cases) -> None:
        for case_id in self._edited(own, carried):
            states = joined(own, carried, case_id)
            # A case whose latest state is positive news is left out.
            new = history_of(states) if states and not states[-1].value.positive else None
            if new != self._added.get(case_id):
                if old := self._added.pop(case_id, None):
                    self.summary.remove(old)
                if new:
                    self.summary.add(new)
                    self._added[case_id] = new
        self._own, self._carried = own.version, carried.version

    def _edited(self, own: Cases, carried: Cases) -> Collection[str]:
        in_own, in_carried = own.edited_since(self._own), carried.edited_since(self._carried)
        if in_own is None or in_carried is None:
            return {**self._added, **own, **carried}
        return [*in_own, *in_carried]
