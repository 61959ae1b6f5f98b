"""Reads what the workers have produced: the latest signals, or a queue as it grows."""

from collections.abc import Iterator, Sequence

from messages.signals import SIGNAL_TYPES
from worker.engine.policy import POLICY, PolicyInForce, in_force
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.store.archive import stream_entries
from worker.store.store import START, Store, order

_PAGE = 1000


def current(store: Store, subject: str) -> list[bytes]:
    """A subject's latest signal on each stream that has one, all as of one moment."""
    pipeline = store.client.pipeline()
    for stream in SIGNAL_TYPES:
        pipeline.hget(store.streams.latest(stream), subject)
    return [body for body in pipeline.execute() if body]


def all_current(store: Store, stream: str) -> list[bytes]:
    """Every subject's latest signal on one stream, in order of subject."""
    return [body for _, body in sorted(store.fetch_all(latest(stream).name).items())]


def subjects(store: Store, stream: str) -> list[str]:
    """Every subject that has a signal on one stream, in order."""
    return sorted(name.decode() for name in store.client.hkeys(store.streams.latest(stream)))


def newest(store: Store, streams: Sequence[str], count: int) -> list[bytes]:
    """The last signals of several streams taken together, newest first."""
    pipeline = store.client.pipeline()
    for stream in streams:
        pipeline.xrevrange(store.streams.signals(stream), count=count)
    entries = [entry for page in pipeline.execute() for entry in stream_entries(page)]
    entries.sort(key=lambda entry: order(entry.id), reverse=True)
    return [entry.body for entry in entries[:count]]


def policy(store: Store) -> PolicyInForce:
    return in_force(State(store).get(POLICY, ONLY))


def follow(
    store: Store, streams: Sequence[str], *, from_start: bool, wait: bool
) -> Iterator[bytes]:
    """Yield signals as they come. No consumer group is joined, so consumers are not affected."""
    keys = map(store.streams.signals, streams)
    cursors = {key: START if from_start else store.newest_id(key) for key in keys}
    while True:
        reply = store.client.xread(cursors, count=_PAGE, block=1000 if wait else None)
        if not (reply or wait):
            return
        pages = {key.decode(): stream_entries(page) for key, page in reply}
        # Past the end of a full page, that stream may hold earlier entries than the others.
        ends = [order(page[-1].id) for page in pages.values() if len(page) == _PAGE]
        entries = [(order(one.id), key, one) for key, page in pages.items() for one in page]
        for position, key, entry in sorted(entries):
            if not ends or position <= min(ends):
                cursors[key] = entry.id
                yield entry.body
