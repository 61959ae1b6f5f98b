"""Counts what someone has trimmed or deleted from the record, without reading the record."""

from typing import Any, NamedTuple

from redis import ResponseError

from worker.formulas.counting import counted
from worker.store.archive import QUEUES
from worker.store.store import START, Store, just_after, order

# A field of `meta`: how many signals the queues had lost when `esg rebuild` last repaired them.
REPAIRED_SIGNALS = "repaired_signals"

_STREAMS = ("events", "commits", *QUEUES)
_MOST_COUNTED = 10_000


class Gaps(NamedTuple):
    """The processed events, commits and signals that are neither in Redis nor in the archive."""

    events: int
    commits: int
    # Only the signals that were lost since the last rebuild.
    signals: int

    def problems(self) -> list[str]:
        """What is missing and what to do about it, in words."""
        counts = {"processed events": self.events, "commits": self.commits}
        found = []
        if missing := " and ".join(f"{count:,} {name}" for name, count in counts.items() if count):
            found.append(
                f"{missing} were trimmed or deleted from the record, so it cannot be verified or "
                "rebuilt. Stop whatever trims it, save what is left with `esg backup --damaged "
                "NEW_FILE`, and restore the last good backup"
            )
        if self.signals:
            found.append(
                f"{counted(self.signals, 'signal was', 'signals were')} trimmed or deleted from "
                "the result queues, perhaps unread. Stop whatever trims them. `esg verify` says "
                "what is missing, and `esg rebuild` sends the latest results among them again"
            )
        return found


def gaps(store: Store, most_waiting: int = 1) -> Gaps:
    """Compare the counters with the streams. Under a long backlog, it may count too few events."""
    after = just_after(store.position().cursor)
    pipeline = store.client.pipeline().hgetall(store.key("meta")).hgetall(store.key("archived"))
    pipeline.xrange(store.streams.events, after, "+", count=most_waiting)
    for name in _STREAMS:
        pipeline.xlen(store.key(name))
    meta, marks, tail, *lengths, added = with_added(store, pipeline)
    kept = dict(zip(_STREAMS, lengths, strict=True))
    for name in _STREAMS:
        if mark := marks.get(name.encode()):
            kept[name] += sum(one.entries for one in store.segments_until(name, mark.decode()))

    def counter(name: str) -> int:
        return int(meta.get(name.encode(), 0))

    commits, *queues = (max(0, counter(name) - kept[name]) for name in ("commits", *QUEUES))
    signals = max(0, sum(queues) - counter(REPAIRED_SIGNALS))
    if counter("entries") <= added <= kept["events"]:
        return Gaps(0, commits, signals)
    # Some entries are gone. The waiting entries are counted, to tell how many were processed.
    if most_waiting < _MOST_COUNTED:
        return gaps(store, _MOST_COUNTED)
    done = order(meta.get(b"cursor", START.encode()).decode())
    waiting = sum(order(entry_id.decode()) > done for entry_id, _ in tail)
    return Gaps(max(0, counter("entries") + waiting - kept["events"]), commits, signals)


def with_added(store: Store, pipeline: Any) -> list[Any]:
    """Run a pipeline. Its replies are followed by the number of entries ever added to the log."""
    commands = [" ".join(words[:2]) for words, _ in pipeline.command_stack]
    *replies, info = pipeline.xinfo_stream(store.streams.events).execute(raise_on_error=False)
    for command, reply in zip(commands, replies, strict=True):
        if isinstance(reply, ResponseError):
            raise type(reply)(f"{command}: {reply}")
    # Only XINFO is allowed to fail, since there is no stream before the first event.
    return [*replies, 0 if isinstance(info, ResponseError) else info["entries-added"]]
