"""Counts what someone has trimmed or deleted from the record, without reading the record."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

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


def gaps(store: Store) -> Gaps:
    """Compare the counters with the streams. Under a long backlog, it may count too few events."""
    events, counted = store.streams.events, 0
    while True:
        cursor = store.position().cursor if counted else START
        pipeline = store.client.pipeline().hmget(store.key("meta"), "entries", "commits", "cursor")
        pipeline.hlen(store.key("segments")).xlen(events).xlen(store.key("commits"))
        pipeline.xinfo_stream(events).xrange(events, just_after(cursor), "+", count=counted or 1)
        *replies, info, tail = pipeline.execute(raise_on_error=False)
        for reply in replies:
            if isinstance(reply, ResponseError):
                raise reply
        (entries, commits, at), files, held, commits_held = replies
        listed, archived = _archived(store, files)
        if listed != files:
            continue  # A worker has archived more meanwhile.
        processed, kept = int(entries or 0), archived["events"] + held
        added = 0 if isinstance(info, ResponseError) else info["entries-added"]
        lost_commits = max(0, int(commits or 0) - archived["commits"] - commits_held)
        if processed <= added <= kept:
            return Gaps(0, lost_commits)
        # Some entries are gone. Those that wait are counted, to tell how many were processed.
        if counted:
            done = order(at.decode() if at else START)
            waiting = sum(order(entry_id.decode()) > done for entry_id, _ in tail)
            return Gaps(max(0, processed + waiting - kept), lost_commits)
        counted = _MOST_COUNTED


@lru_cache(maxsize=64)
def _archived(store: Store, _files: int) -> tuple[int, Counter[str]]:
    """Count the archive's files, and their entries by stream, once for each number of files."""
    segments, entries = store.segments(), Counter[str]()
    for segment in segments:
        entries[segment.stream] += segment.entries
    return len(segments), entries
