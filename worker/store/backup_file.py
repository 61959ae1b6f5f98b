"""Reads a backup file through, and says whether it holds a whole record."""

import gzip
import zlib
from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from typing import Literal, NamedTuple
from zipfile import BadZipFile, ZipFile

from msgspec import DecodeError, Struct, json

from worker.store.archive import Segment, decode_entry, line_id
from worker.store.store import START, order
from worker.store.versions import Version

MANIFEST = "manifest.json"
# What reading a damaged file can raise.
UNREADABLE = (BadZipFile, DecodeError, EOFError, KeyError, zlib.error)


class Group(Struct):
    """A consumer group of a stream."""

    name: bytes
    # The id just before its oldest unacknowledged entry, which is therefore delivered again.
    delivered: str


class Key(Struct, omit_defaults=True):
    name: str
    kind: Literal["hash", "stream"]
    last_id: str = START
    entries_added: int = 0
    groups: list[Group] = []


class Manifest(Struct):
    format: int
    universe: str
    keys: list[Key]
    segments: list[Segment]
    rules: int = 1
    # What was wrong with the universe, in a file from `esg backup --damaged`.
    damage: list[str] = []


class _Commit(Struct):
    number: int
    cursor: str
    entries: int = 0


class End(NamedTuple):
    """How far a backup's record goes."""

    commits: int
    # The entry id of its last commit, and of its last event.
    commit_id: str
    event_id: str


class Backup:
    """An open backup file. Its methods raise one of UNREADABLE if the file is damaged."""

    def __init__(self, file: ZipFile, name: str) -> None:
        self.file = file
        raw = file.read(MANIFEST)
        stated = json.decode(raw, type=dict)
        numbers = (str(number).encode() for number in (stated["format"], stated.get("rules", 1)))
        Version.of(name, *numbers, None)  # This refuses what a later release wrote.
        self.manifest = json.decode(raw, type=Manifest)

    def packed(self, segment: Segment) -> bytes:
        packed = self.file.read(f"archive/{segment.file_name}")
        if sha256(packed).hexdigest() != segment.sha256:
            raise BadZipFile(f"the archive file {segment.file_name} has the wrong checksum")
        return packed

    def check_files(self) -> None:
        """Check the checksum of every key and archive file."""
        for segment in self.manifest.segments:
            self.packed(segment)
        for number in range(len(self.manifest.keys)):
            with self.file.open(f"keys/{number}.jsonl") as member:
                while member.read(1 << 20):
                    pass

    def gap(self) -> str | None:
        """The first place at which the list of commits or the log is incomplete, if any."""
        log, number, cursor = map(line_id, self._lines("events")), 0, START
        for line in self._lines("commits"):
            commit = json.decode(decode_entry(line)[1][b"commit"], type=_Commit)
            if commit.number != number + 1:
                return f"commit {number + 1} is missing"
            read = [cursor, *islice(log, commit.entries)]
            if len(read) <= commit.entries or read[-1] != commit.cursor:
                return f"the log lacks events that commit {commit.number} read"
            number, cursor = commit.number, commit.cursor
        if number != (counted := self.end().commits):
            return f"it lists {number:,} commits, but the universe counts {counted:,}"
        return None

    def end(self) -> End:
        meta = dict(map(json.decode, self._lines("meta")))
        last = {key.name: key.last_id for key in self.manifest.keys}
        return End(
            int(meta.get("commits", 0)), last.get("commits", START), last.get("events", START)
        )

    def continues(self, older: "Backup") -> bool:
        """Whether this record has the other's last commit and last event."""
        end = older.end()
        return self.end().commits >= end.commits and all(
            entry_id == START or entry_id in map(line_id, self._lines(name, entry_id))
            for name, entry_id in (("commits", end.commit_id), ("events", older._last_event()))
        )

    def _last_event(self) -> str:
        """The id of the log's last entry. The stream's own last id may be of a deleted entry."""
        ids = map(line_id, self._lines("events", self.end().event_id))
        return max(ids, key=order, default=START)

    def _lines(self, name: str, start: str = START) -> Iterator[bytes]:
        """The rows or entries of a key, without the archive files that end before `start`."""
        segments = (one for one in self.manifest.segments if one.stream == name)
        for segment in sorted(segments, key=lambda one: order(one.first)):
            if order(segment.last) >= order(start):
                yield from gzip.decompress(self.packed(segment)).splitlines()
        for number, key in enumerate(self.manifest.keys):
            if key.name == name:
                with self.file.open(f"keys/{number}.jsonl") as member:
                    yield from member
