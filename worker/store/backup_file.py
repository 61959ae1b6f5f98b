"""Reads a backup file, and checks whether it holds a complete record."""

import gzip
import zlib
from collections.abc import Iterator
from hashlib import sha256
from itertools import islice
from typing import Literal
from zipfile import BadZipFile, ZipFile

from msgspec import DecodeError, Struct, json

from worker.store.archive import RECORD, ArchiveSegment, decode_entry, line_id
from worker.store.commit_log import parse
from worker.store.store import START, just_after, order
from worker.store.versions import Version

MANIFEST = "manifest.json"
# The errors that reading a damaged file can raise.
UNREADABLE = (BadZipFile, DecodeError, EOFError, KeyError, zlib.error)


class Group(Struct):
    """A consumer group of a stream."""

    name: bytes
    # The id just before its oldest unacknowledged entry, which is therefore delivered again.
    delivered: str


class Key(Struct, omit_defaults=True):
    """A Redis key in a backup. Only a stream has the last three fields."""

    name: str
    kind: Literal["hash", "stream"]
    last_id: str = START
    entries_added: int = 0
    groups: list[Group] = []


class Manifest(Struct):
    """The list of a backup's keys and archive files, with its universe and version."""

    format: int
    universe: str
    keys: list[Key]
    segments: list[ArchiveSegment]
    rules: int = 1
    # What was wrong with the universe, in a file from `esg backup --damaged`.
    damage: list[str] = []


class Backup:
    """An open backup file. Its methods raise one of UNREADABLE if the file is damaged."""

    def __init__(self, file: ZipFile, name: str) -> None:
        self.file = file
        raw = file.read(MANIFEST)
        stated = json.decode(raw, type=dict)
        numbers = (str(number).encode() for number in (stated["format"], stated.get("rules", 1)))
        Version.of(name, *numbers, None)  # This refuses what a later release wrote.
        self.manifest = json.decode(raw, type=Manifest)

    def packed(self, segment: ArchiveSegment) -> bytes:
        """The checked bytes of an archive file."""
        packed = self.file.read(f"archive/{segment.file_name}")
        if sha256(packed).hexdigest() != segment.sha256:
            raise BadZipFile(f"the archive file {segment.file_name} has the wrong checksum")
        return packed

    def check_files(self) -> None:
        """Check the checksum of every key and archive file."""
        for segment in self.manifest.segments:
            self.packed(segment)
        if name := self.file.testzip():
            raise BadZipFile(f"{name} has the wrong checksum")

    def gap(self) -> str | None:
        """The first place at which the list of commits or the log is incomplete, if any."""
        log, number, cursor = map(line_id, self._lines("events")), 0, START
        for _, commit in map(parse, map(decode_entry, self._lines("commits"))):
            if commit.number != number + 1:
                return f"commit {number + 1} is missing"
            read = [cursor, *islice(log, commit.entries)]
            if len(read) <= commit.entries or read[-1] != commit.cursor:
                return f"the log lacks events that commit {commit.number} read"
            number, cursor = commit.number, commit.cursor
        meta = dict(map(json.decode, self._lines("meta")))
        if number != (counted := int(meta.get("commits", 0))):
            return f"it lists {number:,} commits, but the universe counts {counted:,}"
        return None

    def lacks(self, older: "Backup") -> str | None:
        """The first stream in which `older` has an entry that this backup lacks, if any."""
        shared = set(self.manifest.segments) & set(older.manifest.segments)
        for name in RECORD:
            ends = (one.last for one in shared if one.stream == name)
            start = just_after(max(ends, key=order, default=START))
            ours = map(line_id, self._lines(name, start))
            if not all(line_id(line) in ours for line in older._lines(name, start)):
                return name
        return None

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
