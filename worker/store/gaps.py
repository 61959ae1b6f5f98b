"""Counts what someone has trimmed or deleted from the record, without reading the record."""

from functools import lru_cache
from typing import Any, NamedTuple

from redis import ResponseError

from worker.store.store import START, Store, just_after, order

_MOST_COUNTED = 10_000


class Gaps(NamedTuple):
    """The processed events and the commits that are neither in Redis nor in the archive."""

    events: int
    commits: int

    @property
    def problem(self) -> str | None:
        counts = zip(self, ("processed events", "commits"), strict=True)
        missing = " and ".join(f"{count:,} {name}" for count, name in counts if count)
        if not missing:
            return None
        return (
            f"{missing} were trimmed or deleted from the record, so it cannot be verified or "
            "rebuilt. Stop whatever trims it, save what is left with `esg backup --damaged "
            "NEW_FILE`, and restore the last good backup"
        )


def gaps(store: Store, most_waiting: int = 1) -> Gaps:
    """Compare the counters with the streams. Under a long backlog, it may count too few events."""
    events, after = store.streams.events, just_after(store.position().cursor)
    pipeline = store.client.pipeline().hmget(store.key("meta"), "entries", "commits", "cursor")
    pipeline.hgetall(store.key("archived")).xlen(events).xlen(store.key("commits"))
    pipeline.xrange(events, after, "+", count=most_waiting)
    (entries, commits, cursor), marks, held, commits_held, tail, added = with_added(store, pipeline)
    processed, kept = int(entries or 0), held + _archived(store, "events", marks.get(b"events"))
    commits_kept = commits_held + _archived(store, "commits", marks.get(b"commits"))
    lost_commits = max(0, int(commits or 0) - commits_kept)
    if processed <= added <= kept:
        return Gaps(0, lost_commits)
    # Some entries are gone. Those that wait are counted, to tell how many were processed.
    if most_waiting < _MOST_COUNTED:
        return gaps(store, _MOST_COUNTED)
    done = order(cursor.decode() if cursor else START)
    waiting = sum(order(entry_id.decode()) > done for entry_id, _ in tail)
    return Gaps(max(0, processed + waiting - kept), lost_commits)


def with_added(store: Store, pipeline: Any) -> list[Any]:
    """Run a pipeline. Its replies are followed by the number of entries ever added to the log."""
    commands = [" ".join(words[:2]) for words, _ in pipeline.command_stack]
    *replies, info = pipeline.xinfo_stream(store.streams.events).execute(raise_on_error=False)
    for command, reply in zip(commands, replies, strict=True):
        if isinstance(reply, ResponseError):
            raise type(reply)(f"{command}: {reply}")
    # XINFO alone may fail, since there is no stream before the first event.
    return [*replies, 0 if isinstance(info, ResponseError) else info["entries-added"]]


@lru_cache(maxsize=128)
def _archived(store: Store, stream: str, mark: bytes | None) -> int:
    """Count a stream's entries in the archive, up to its mark."""
    end = order(mark.decode() if mark else START)
    return sum(s.entries for s in store.segments() if s.stream == stream and order(s.last) <= end)
