"""Compares everything that is stored with a replay of the log. Workers may run meanwhile."""

from collections.abc import Iterator
from typing import Any, Literal

from msgspec import DecodeError, Struct, json

from messages.signals import NEWS
from worker.audit import past
from worker.audit.inspection import Inspection, in_chunks
from worker.audit.queues import Queue
from worker.audit.values import Shift, content_of, shifts
from worker.engine.history import RETRACTIONS
from worker.store import signal_index
from worker.store.store import Store

_ROWS_AT_ONCE = 20_000


class Difference(Struct, frozen=True, omit_defaults=True):
    """One way in which the store differs from the replay.

    In each of `shifts`, `before` is what is stored and `after` is what the log gives. The kinds:
    row: in a table or a hash of latest signals.   signal: on a queue.
    result: the latest signal is out of date.   batch: the replay refused more or fewer events.
    version: an earlier release stored the rows, so only the results were compared.
    index: the index of a queue leaves out some of a subject's signals.
    """

    kind: Literal["row", "signal", "result", "batch", "version", "index"]
    # The Redis key.
    key: str
    # The row, subject or commit.
    name: str | None
    problem: str
    shifts: list[Shift] = []


class Verification(Struct, frozen=True):
    """How much was checked, and the differences that were found."""

    commits: int
    entries: int
    rows: int
    signals: int
    # The time of the last rebuild or upgrade. Earlier signals are checked against its digest.
    rebuilt: str | None
    sealed_signals: int
    # The number of signals that the queues had lost before that rebuild or upgrade.
    lost_signals: int
    differences: list[Difference]
    # The number of retracted events. They have no part in the results that were checked.
    retracted: int


def verify(store: Store) -> Verification:
    """Check a universe, and write nothing. Raises BrokenLog if the log itself is incomplete."""
    inspection = Inspection(store)
    # The replay catches up twice, so that few rows change before the comparison.
    inspection.catch_up()
    if (version := store.version()).outdated:
        inspection.align()
        differences = [Difference("version", store.key("meta"), None, version.advice)]
        differences += _results(store, inspection)
    else:
        inspection.catch_up()
        differences = list(_rows(store, inspection))
        inspection.read_queues()
        differences += _results(store, inspection)
        for queue in inspection.queues.values():
            differences += _signals(store.streams.signals(queue.stream), queue)
            differences += _index(store, queue.stream)
    for batch in inspection.refusal_mismatches:
        problem = f"{batch.refused} events were refused, and {batch.now_refused} are now"
        problem += f" ({batch.reasons})" if batch.reasons else ""
        differences.append(Difference("batch", store.key("commits"), str(batch.commit), problem))
    replay, queues = inspection.replay, inspection.queues.values()
    return Verification(
        replay.commits,
        replay.entries,
        0 if version.outdated else sum(map(len, replay.rows.values())),
        sum(queue.signals for queue in queues),
        inspection.rebuilt,
        sum(queue.checkpoint.signals for queue in queues),
        sum(queue.checkpoint.lost for queue in queues),
        differences,
        len(replay.fetch_all(RETRACTIONS.name)),
    )


def _rows(store: Store, inspection: Inspection) -> Iterator[Difference]:
    differing = inspection.repairs()
    for table, kind in inspection.mistyped.items():
        differing.pop(table, None)
        yield Difference("row", store.key(table), None, f"is a {kind}, not a hash")
    # A worker may have changed these rows. Read them again, with the commit that they belong to.
    readings = [store.fetch_together(part) for part in in_chunks(differing, _ROWS_AT_ONCE)]
    for position, tables in readings:
        inspection.advance(position.commits)
        for table, rows in tables.items():
            for key, stored in rows.items():
                if not inspection.matches(table, key, stored):
                    [expected] = inspection.replay.fetch(table, [key])
                    yield Difference("row", store.key(table), key, *_compare(stored, expected))


def _results(store: Store, inspection: Inspection) -> Iterator[Difference]:
    """Find the latest signals that are out of date. After a rebuild, `_signals` can miss them."""
    for signal in inspection.corrections():
        if signal.stream in NEWS:
            continue
        stale = inspection.latest(signal.stream).get(signal.subject)
        before = content_of(json.decode(stale)) if stale else {}
        moved = shifts(before, content_of(json.decode(signal.body)))
        key = store.streams.signals(signal.stream)
        yield Difference("result", key, signal.subject, "the latest signal is out of date", moved)


def _signals(key: str, queue: Queue) -> Iterator[Difference]:
    if not queue.matches_checkpoint:
        problem = (
            f"the {queue.checkpoint.signals:,} signals up to the last rebuild have been altered"
        )
        yield Difference("signal", key, None, problem)
    expected = {_place(body): body for body, count in queue.balance.items() if count > 0}
    for body, count in queue.balance.items():
        if count < 0:
            subject, version = place = _place(body)
            problem, moved = _compare(body, expected.pop(place, None))
            named = f"version {version}" if version else "an entry that is no signal"
            yield Difference("signal", key, subject, f"{named} {problem}", moved)
    for subject, version in expected:
        yield Difference("signal", key, subject, f"version {version} is missing")
    for subject, version in (_place(one) for one in queue.misordered if one not in queue.balance):
        yield Difference("signal", key, subject, f"version {version} is out of order")


def _index(store: Store, stream: str) -> Iterator[Difference]:
    problem = "some signals are not listed. Delete this key, and a worker makes it again"
    for subject in signal_index.misplaced(store, stream):
        yield Difference("index", store.key(f"index:{stream}"), subject, problem)


def _place(body: bytes) -> tuple[str | None, int]:
    found = past.heading(body)
    return (found.subject, found.data.version) if found else (None, 0)


def _compare(stored: bytes | None, expected: bytes | None) -> tuple[str, list[Shift]]:
    if stored is None or expected is None:
        return "is missing" if stored is None else "should not be there", []
    moved = shifts(_decoded(stored), _decoded(expected))
    # A signal's id is derived from its other fields, so it is listed only if nothing else differs.
    return "differs", [shift for shift in moved if shift.field != "id"] or moved


def _decoded(raw: bytes) -> Any:
    """A stored value, or its text if it is not JSON."""
    try:
        return json.decode(raw)
    except (DecodeError, UnicodeDecodeError):
        return raw and raw.decode(errors="backslashreplace")
