"""Reads one universe: its position, its event log and its tables."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import json
from redis import Redis, RedisError
from redis.connection import PythonRespSerializer
from redis.exceptions import ConnectionError as Unreachable
from redis.exceptions import NoScriptError
from redis.exceptions import TimeoutError as TimedOut

from messages.appending import text
from messages.streams import FIELD, Streams
from worker.engine.intake import Entry, missing_field
from worker.engine.state import SourceError
from worker.store.archive import Archive, ArchiveSegment, StreamEntry, first_id, stream_entries
from worker.store.versions import VERSION_FIELDS, NeedsUpgrade, Version

START = "0-0"
# The highest id that a stream can have.
END = f"{2**64 - 1}-{2**64 - 1}"
# An entry that `esg dead --retry` sent has this extra field: the id that the event first had.
RETRY_OF = "retry_of"

_FIELD = FIELD.encode()
_POSITION_FIELDS = ("head", "commits", "cursor")
_PAGE = 5000
_LONG_ARGUMENT = 16_000
_LAST_MILLISECOND = 200_000_000_000_000  # An entry id can name a time too late for a date.

# A stream entry's id as its two numbers.
Order = tuple[int, int]
# Rows by table and key. None is a row that does not exist.
Rows = dict[str, dict[str, bytes | None]]

_decode_segment = json.Decoder(ArchiveSegment).decode


class Position(NamedTuple):
    """The last commit of a universe, and the last entry of the event log that it covers."""

    # The commit's random name. Unlike a counter, it cannot repeat after a restore or a failover.
    head: str = ""
    commits: int = 0
    cursor: str = START


class QueueEnd(NamedTuple):
    """The id of a result queue's last entry, and how many signals commits have appended to it."""

    last: str
    appended: int


def _position(head: bytes | None, commits: bytes, cursor: bytes) -> Position:
    return Position(head.decode(), int(commits), cursor.decode()) if head else Position()


def order(position: str) -> Order:
    """A stream entry's id as a sort key."""
    milliseconds, _, sequence = position.partition("-")
    return int(milliseconds), int(sequence or 0)


def millisecond(position: str) -> int:
    """The first number of an entry's id. In an id that the server chose, that is its time."""
    return int(position.partition("-")[0])


def just_after(position: str) -> str:
    """The next possible id. The highest id has no next id, so it is returned unchanged."""
    milliseconds, sequence = order(position)
    return "{}-{}".format(*divmod(min((milliseconds << 64) + sequence + 1, 2**128 - 1), 2**64))


def just_before(position: str) -> str:
    """An id just below this one, so that a scan after it starts at `position`."""
    milliseconds, sequence = order(position)
    return f"{milliseconds}-{sequence - 1}" if sequence else f"{max(0, milliseconds - 1)}-{2**63}"


def end_of(until: str) -> Order:
    """The last id that a range includes, if it ends at "+", at an id or at a millisecond."""
    return order(END if until == "+" else until if "-" in until else f"{until}-{2**64 - 1}")


def to_milliseconds(reply: tuple[int, int]) -> int:
    """The time in the server's reply to TIME."""
    seconds, microseconds = reply
    return seconds * 1000 + microseconds // 1000


def arrival(position: str) -> int:
    """The time in an entry's id, in microseconds.

    A producer can choose the ids of the event log. For that stream, use `arrivals` instead.
    """
    return min(int(position.partition("-")[0]), _LAST_MILLISECOND) * 1000


def to_entry(position: str, fields: Mapping[bytes, bytes]) -> Entry:
    """An entry of the log, dated by its id. `arrivals.entries` checks that date."""
    raw = fields.get(_FIELD)
    if raw is None:
        found = {text(name): text(value) for name, value in fields.items()}
        return Entry(position, json.encode(found), arrival(position), missing_field(list(found)))
    if len(fields) > 1 and (first := fields.get(RETRY_OF.encode(), b"").split(b"-")[0]).isdigit():
        return Entry(position, raw, arrival(position), None, arrival(first[:20].decode()))
    return Entry(position, raw, arrival(position))


class Store:
    """Reads the keys of one universe on one server. It is the engine's `Source`."""

    def __init__(self, client: Redis, universe: str, archive_dir: Path | None = None) -> None:
        # redis-py's types cover its sync and async clients at once, so each reply is a union.
        self.client: Any = client
        self.streams = Streams(universe)
        self.universe = universe
        self.key = self.streams.key
        self.archive = Archive(archive_dir, universe)
        self._script = cache(self._load_script)
        # By stream: its archive files, as they were last listed.
        self._segments: dict[str, list[ArchiveSegment]] = {}

    def _load_script(self, name: str) -> Any:
        return self.client.register_script(files(__package__).joinpath(f"{name}.lua").read_bytes())

    def run(self, script: str, keys: Sequence[str], args: Sequence[Any]) -> Any:
        """Run one of this package's Lua scripts. It is loaded again if the server has lost it."""
        return self._script(script)(keys, args)

    def start(self, script: str, keys: Sequence[str], args: Sequence[Any]) -> Callable[[], Any]:
        """Send a script that is safe to repeat. The function returned waits for its reply."""
        pool = self.client.connection_pool
        connection = pool.get_connection()

        def finish() -> Any:
            try:
                if sent:
                    return connection.read_response()
            except (NoScriptError, Unreachable, TimedOut):
                pass
            finally:
                pool.release(connection)
            return self.run(script, keys, args)

        sent = False
        with suppress(Unreachable, TimedOut):
            command = ("EVALSHA", self._script(script).sha, len(keys), *keys, *args)
            # This packer sends a long argument as it is. The usual one would copy it three times.
            packer = PythonRespSerializer(_LONG_ARGUMENT, connection.encoder.encode)
            connection.send_packed_command(packer.pack(*command))
            sent = True
        return finish

    def position(self) -> Position:
        """Where the last commit ended. Raises NewerFormat if a later release wrote the data."""
        return self._meta()[0]

    def version(self) -> Version:
        """The format and the scoring rules of the stored rows."""
        return self._meta()[1]

    def require_current(self) -> Position:
        """Like `position`, but raises NeedsUpgrade if this release would misread the rows.

        Call it before reading derived rows. Signals, the log and dead letters need no such check.
        """
        position, version = self._meta()
        if version.outdated:
            raise NeedsUpgrade(f"universe {self.universe} {version.advice}")
        return position

    def _meta(self) -> tuple[Position, Version]:
        fields = self.client.hmget(self.key("meta"), *_POSITION_FIELDS, *VERSION_FIELDS)
        return _position(*fields[:3]), Version.of(f"universe {self.universe}", *fields[3:])

    def now(self) -> int:
        """The time in milliseconds by the server's clock, which also makes the entry ids."""
        return to_milliseconds(self.client.time())

    def exists(self, *keys: str) -> bool:
        """Whether the server has any of these keys."""
        return bool(self.client.exists(*keys))

    def set_marker(self, key: str, milliseconds: int, value: str = "1") -> bool:
        """Create a key that expires by itself. Return False if it is there already."""
        return bool(self.client.set(key, value, nx=True, px=milliseconds))

    def clear_marker(self, key: str) -> None:
        self.client.delete(key)

    def read(self, after: str, count: int) -> list[Entry]:
        """The next entries of the event log, if they are still in Redis."""
        return self.read_timed(after, count)[0]

    def read_timed(self, after: str, count: int, wait: float = 0) -> tuple[list[Entry], int]:
        """Like `read`, but also give the server's time. Wait up to `wait` seconds for an entry."""
        pipeline = self.client.pipeline(transaction=False)
        pipeline.xread({self.streams.events: after}, count=count, block=round(wait * 1000) or None)
        reply, now = pipeline.time().execute()
        entries = [to_entry(at.decode(), fields) for _, page in reply for at, fields in page]
        return entries, to_milliseconds(now)

    def newest(self, key: str, count: int = 1) -> list[StreamEntry]:
        """The last entries of a stream that are still in Redis, newest first."""
        return stream_entries(self.client.xrevrange(key, count=count))

    def newest_id(self, key: str) -> str:
        """The id of a stream's last entry, or START if it has none."""
        return next((entry.id for entry in self.newest(key)), START)

    def scan(self, key: str, after: str = START, until: str = "+") -> Iterator[StreamEntry]:
        """Yield the entries of any stream of the universe: archived ones, then those in Redis."""
        name, end = key.removeprefix(self.key("")), end_of(until)
        while (start := order(after)) < end:
            # The mark and the page are read together, since a trim between would hide entries.
            pipeline = self.client.pipeline().hget(self.key("archived"), name)
            mark, page = pipeline.xrange(key, f"({after}", until, count=1000).execute()
            if mark and order(mark.decode()) > start:
                after = mark.decode()
                for segment in self.segments_until(name, after):
                    if order(segment.last) > start and order(segment.first) <= end:
                        entries = self.archive.read(segment)
                        yield from (entry for entry in entries if start < order(entry.id) <= end)
            elif page:
                yield from (read := stream_entries(page))
                after = read[-1].id
            else:
                return

    def segments(self) -> list[ArchiveSegment]:
        """The archive's files, in order of their first entries."""
        listed = map(_decode_segment, self.client.hvals(self.key("segments")))
        return sorted(listed, key=lambda segment: order(segment.first))

    def segments_until(self, name: str, mark: str) -> list[ArchiveSegment]:
        """A stream's archive files up to `mark`, its last archived id. The list is cached."""
        if (known := self._segments.get(name)) and known[-1].last == mark:
            return known
        listed: dict[str, list[ArchiveSegment]] = {}
        for segment in self.segments():
            listed.setdefault(segment.stream, []).append(segment)
        self._segments = listed
        return [one for one in listed.get(name, []) if order(one.last) <= order(mark)]

    def fetch(self, table: str, keys: Sequence[str]) -> list[bytes | None]:
        return self.fetch_many({table: keys})[table]

    def fetch_many(self, wanted: Mapping[str, Sequence[str]]) -> dict[str, list[bytes | None]]:
        """Rows of several tables, in one round trip."""
        pipeline, pages = self.client.pipeline(transaction=False), []
        for table, keys in wanted.items():
            for start in range(0, len(keys), _PAGE):
                pipeline.execute_command("HMGET", self.key(table), *keys[start : start + _PAGE])
                pages.append(table)
        with self._reading(next(iter(pages), "")):
            replies = pipeline.execute(raise_on_error=False)
        rows: dict[str, list[bytes | None]] = {table: [] for table in wanted}
        for table, reply in zip(pages, replies, strict=True):
            if isinstance(reply, RedisError):
                raise SourceError(f"cannot read {self.key(table)}: {reply}") from reply
            rows[table] += reply
        return rows

    def is_empty(self, table: str) -> bool:
        with self._reading(table):
            return not self.exists(self.key(table))

    def fetch_all(self, table: str) -> dict[str, bytes]:
        with self._reading(table):
            rows = self.client.hscan_iter(self.key(table), count=_PAGE)
            return {key.decode(): value for key, value in rows}

    def fetch_together(self, wanted: Mapping[str, Collection[str] | None]) -> tuple[Position, Rows]:
        """Read rows and the position in one transaction. None as the keys means a whole table."""
        pipeline = self.client.pipeline().hmget(self.key("meta"), *_POSITION_FIELDS)
        for table, keys in wanted.items():
            if keys is None:
                pipeline.hgetall(self.key(table))
            else:
                pipeline.hmget(self.key(table), list(keys))
        position, *replies = pipeline.execute()
        rows: Rows = {}
        for (table, keys), reply in zip(wanted.items(), replies, strict=True):
            if keys is None:
                rows[table] = {key.decode(): raw for key, raw in reply.items()}
            else:
                rows[table] = dict(zip(keys, reply, strict=True))
        return _position(*position), rows

    def sizes(self, tables: Iterable[str]) -> list[int]:
        """The number of rows in each table."""
        pipeline = self.client.pipeline()
        for table in tables:
            pipeline.hlen(self.key(table))
        return list(pipeline.execute())

    def keys_about(self, tables: Collection[str], subject: str) -> Iterator[tuple[str, str]]:
        """The rows, as table and key, whose key is `subject` or has the form "PART/subject"."""
        pipeline = self.client.pipeline(transaction=False)
        for table in tables:
            pipeline.hexists(self.key(table), subject).hrandfield(self.key(table))
        replies, pattern = pipeline.execute(), "*/" + re.sub(r"[][*?\\]", r"\\\g<0>", subject)
        for table, exists, sample in zip(tables, replies[::2], replies[1::2], strict=True):
            if exists:
                yield table, subject
            if sample and b"/" in sample:
                for key, _ in self.client.hscan_iter(self.key(table), pattern, _PAGE):
                    yield table, key.decode()

    def queue_ends(self, streams: Collection[str]) -> tuple[Position, dict[str, QueueEnd]]:
        """The last commit, and where it left each result queue, in one transaction."""
        pipeline = self.client.pipeline().hmget(self.key("meta"), *_POSITION_FIELDS)
        for stream in streams:
            pipeline.xrevrange(self.streams.signals(stream), count=1)
            pipeline.hget(self.key("meta"), f"signals:{stream}")
        position, *replies = pipeline.execute()
        return _position(*position), {
            stream: QueueEnd(first_id(newest) or START, int(appended or 0))
            for stream, newest, appended in zip(streams, replies[::2], replies[1::2], strict=True)
        }

    def key_names(self, prefix: str = "") -> set[str]:
        """The universe's keys that start with `prefix`, each without the universe's own prefix."""
        keys = self.client.scan_iter(f"{self.key(prefix)}*", _PAGE)
        return {key.decode().removeprefix(self.key("")) for key in keys}

    def key_types(self, names: Iterable[str]) -> dict[str, str]:
        """The Redis type of each named key, such as "hash", or "none" if it is gone."""
        names, pipeline = sorted(names), self.client.pipeline(transaction=False)
        for name in names:
            pipeline.type(self.key(name))
        return dict(zip(names, map(bytes.decode, pipeline.execute()), strict=True))

    @contextmanager
    def _reading(self, table: str) -> Iterator[None]:
        """Turn a fault of the server into SourceError, for which the engine blames no event."""
        try:
            yield
        except RedisError as error:
            raise SourceError(f"cannot read {self.key(table)}: {error}") from error
