"""Reads the backlog and consumers of a universe, and the settings of its server."""

from contextlib import suppress
from typing import Any

from redis import ResponseError

from messages.appending import text
from messages.errors import EsgError
from messages.signals import SIGNAL_TYPES
from worker.store import waiting
from worker.store.archive import first_id
from worker.store.arrivals import CAUGHT_UP, SLACK_MS, WRONG_IDS, ArrivalClock
from worker.store.gaps import gaps, with_added
from worker.store.store import END, Store, just_after, millisecond, order, to_milliseconds

_SETTINGS = ("maxmemory-policy", "appendonly", "appendfsync")
_OLDEST_SERVER = 7


def backlog(store: Store) -> dict[str, Any]:
    """The counts of events, and the age of the oldest waiting event, which measures health."""
    cursor, events = store.position().cursor, store.streams.events
    pipeline = store.client.pipeline()
    pipeline.hgetall(store.key("meta"))
    pipeline.xrange(events, just_after(cursor), "+", count=1)
    pipeline.time()
    pipeline.xlen(store.streams.dead)
    pipeline.exists(store.key("lease"))
    meta, page, time, dead_letters, leased, added = with_added(store, pipeline)
    now, oldest = to_milliseconds(time), first_id(page)
    unprocessed = max(0, added - int(meta.get(b"entries", 0)))
    # A deleted log has lost its count of entries, so the cursor is checked too.
    done = order(meta.get(b"cursor", b"0").decode())
    behind = bool(oldest and (unprocessed or order(oldest) > done))
    return {
        "backlog": max(1, unprocessed) if behind else 0,
        "backlog_age_seconds": _waited(store, oldest, now, meta) if behind else 0.0,
        "draining": bool(leased),
        "applied": int(meta.get(b"applied", 0)),
        "duplicates": int(meta.get(b"duplicates", 0)),
        "dead_letters": dead_letters,
        # Someone else trimmed or deleted these events before a worker read them.
        "lost": 0 if behind else unprocessed,
    }


def _waited(store: Store, entry_id: str, now: int, meta: dict[bytes, bytes]) -> float:
    """A waiting event's age in seconds. If its id cannot be right, its greatest possible age."""
    clock, since = ArrivalClock(store), millisecond(entry_id)
    if not clock.floor <= since <= now:
        since = int(meta.get(CAUGHT_UP.encode()) or clock.newest or clock.floor)
    return max(0, now - since) / 1000


def record(store: Store) -> dict[str, Any]:
    """Report missing entries and wrong ids in the record. `problem` describes any serious fault."""
    missing, newest = gaps(store), store.newest_id(store.streams.events)
    [wrong] = store.fetch("meta", [WRONG_IDS])
    problems = missing.problems()
    if newest == END:
        problems.append(
            "the log has the highest possible id, so it takes no more events. A worker repairs "
            "that. If an earlier release has already processed that entry, restore a backup"
        )
    return {
        "missing_events": missing.events,
        "missing_commits": missing.commits,
        "missing_signals": missing.signals,
        "wrong_ids": int(wrong or 0),
        "ids_ahead": millisecond(newest) > store.now() + SLACK_MS,
        "problem": "; ".join(problems) or None,
    }


def upgrade(store: Store) -> dict[str, Any]:
    """The stored version, and what an upgrade has left to do. `todo` says that in words."""
    version, todo = store.version(), None
    results = None if version.outdated else sum(waiting.counts(store).values())
    if version.outdated:
        todo = f"this universe {version.advice}"
    elif results:
        todo = (
            f"{results:,} results changed with the scoring rules, and wait for `esg rebuild`. "
            "`esg rebuild --dry-run` shows them"
        )
    return {
        "format": version.format,
        "rules": version.rules,
        "needs_upgrade": version.outdated,
        "corrections_waiting": results,
        "todo": todo,
    }


def queues(store: Store) -> list[dict[str, Any]]:
    """Each result queue's length, with the lag of each of its consumer groups."""
    found = []
    for stream in SIGNAL_TYPES:
        key = store.streams.signals(stream)
        groups = store.client.xinfo_groups(key) if store.exists(key) else []
        consumers = [
            {
                "group": text(group["name"]),
                "lag": group["lag"],
                "pending": group["pending"],
                "lag_seconds": _lag_seconds(store, key, group),
            }
            for group in groups
        ]
        found.append({"stream": stream, "signals": store.client.xlen(key), "groups": consumers})
    return found


def _lag_seconds(store: Store, key: str, group: dict[str, Any]) -> float:
    """The age of the oldest signal that a group has not acknowledged."""
    pipeline = store.client.pipeline()
    pipeline.xpending(key, group["name"])
    pipeline.xrange(key, b"(" + group["last-delivered-id"], "+", count=1)
    pending, unread, now = pipeline.time().execute()
    oldest = text(pending["min"] or "") or first_id(unread)
    return max(0, to_milliseconds(now) - millisecond(oldest)) / 1000 if oldest else 0.0


def server(store: Store) -> dict[str, Any]:
    """The server's version, memory and durability settings. A value that the host hides is None."""
    info: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    with suppress(ResponseError):
        info = store.client.info()
    with suppress(ResponseError):
        settings = store.client.config_get(*_SETTINGS)
    enabled = {0: "no", 1: "yes"}.get(info.get("aof_enabled", -1))
    return {
        "version": info.get("valkey_version") or info.get("redis_version"),
        "used_memory": info.get("used_memory"),
        "maxmemory": info.get("maxmemory"),
        "maxmemory-policy": settings.get("maxmemory-policy") or info.get("maxmemory_policy"),
        "appendonly": settings.get("appendonly") or enabled,
        "appendfsync": settings.get("appendfsync"),
    }


def require_supported(report: dict[str, Any]) -> None:
    """Raise if a report from `server` shows a version that is too old."""
    if report["version"] and int(str(report["version"]).split(".")[0]) < _OLDEST_SERVER:
        raise EsgError(f"the server is version {report['version']}: Redis 7+ or Valkey is needed")


def risks(report: dict[str, Any]) -> list[str]:
    """Each way in which the server could lose what it has acknowledged."""
    found = []
    if hidden := [name for name in _SETTINGS if report[name] is None]:
        found.append(f"the server hides {', '.join(hidden)}: ask its host to confirm durability")
    return found + unsafe_settings(report)


def unsafe_settings(report: dict[str, Any]) -> list[str]:
    """The risks of data loss in the settings that the server shows."""
    found = []
    if report["maxmemory-policy"] not in (None, "noeviction"):
        found.append("the server may evict queues and state: set maxmemory-policy to noeviction")
    if report["appendonly"] == "no":
        found.append("a restart of the server loses recent events: set appendonly to yes")
    elif report["appendfsync"] not in (None, "always"):
        found.append("a power cut can lose acknowledged events: set appendfsync to always")
    return found
