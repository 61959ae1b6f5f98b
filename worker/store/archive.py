"""Keeps old stream entries in compressed files. Redis lists the files, so a loss is noticed."""

import gzip
import os
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import IO, NamedTuple

from msgspec import Struct, json

from messages.errors import EsgError, attempting
from messages.signals import SIGNAL_TYPES
from messages.streams import FIELD

QUEUES = tuple(f"signals:{name}" for name in SIGNAL_TYPES)
# The streams of the record. Their entries are removed only by moving them to the archive.
RECORD = ("events", "commits", "deliveries", *QUEUES)
BLOCK_ENTRIES = 64
_FIELD = FIELD.encode()


class StreamEntry(NamedTuple):
    """An entry of any stream, from Redis or from the archive."""

    id: str
    fields: dict[bytes, bytes]

    @property
    def body(self) -> bytes:
        """The event or signal. It is empty if the entry has no such field."""
        return self.fields.get(_FIELD, b"")


def stream_entries(reply: Iterable[tuple[bytes, dict[bytes, bytes]]]) -> list[StreamEntry]:
    """The entries in a reply of the server."""
    return [StreamEntry(entry_id.decode(), fields) for entry_id, fields in reply]


def first_id(reply: Iterable[tuple[bytes, dict[bytes, bytes]]]) -> str:
    """The id of the first entry in a reply of the server. It is empty if there is none."""
    return next((entry_id.decode() for entry_id, _ in reply), "")


class ArchiveSegment(Struct, frozen=True):
    """One file: the entries of a stream from `first` to `last`."""

    stream: str
    first: str
    last: str
    entries: int
    sha256: str

    @property
    def file_name(self) -> str:
        # Only plain characters are kept, since the names may come from someone else's backup.
        return re.sub(r"[^\w-]", "-", f"{self.stream}_{self.first}_{self.last}") + ".jsonl.gz"


class ArchiveBlock(Struct, frozen=True, array_like=True):
    """A part of a segment's file that can be read alone: a gzip member with a few entries."""

    first: str
    last: str
    offset: int
    size: int
    digest: str


class _Line(Struct, omit_defaults=True):
    """An entry as a line that zgrep can search. Fields that are not UTF-8 go in as base64."""

    id: str
    fields: dict[str, str] = {}
    binary: list[tuple[bytes, bytes]] = []


_decode_line = json.Decoder(_Line).decode


def encode_entry(entry: StreamEntry) -> bytes:
    fields = entry.fields.items()
    try:
        line = _Line(entry.id, {name.decode(): text.decode() for name, text in fields})
    except UnicodeDecodeError:
        line = _Line(entry.id, binary=list(fields))
    return json.encode(line) + b"\n"


def decode_entry(raw: bytes) -> StreamEntry:
    line = _decode_line(raw)
    fields = {name.encode(): text.encode() for name, text in line.fields.items()}
    return StreamEntry(line.id, fields or dict(line.binary))


def line_id(raw: bytes) -> str:
    return _decode_line(raw).id


def _digest(packed: bytes) -> str:
    return sha256(packed).hexdigest()[:16]


class Archive:
    """The folder of one universe's segments."""

    def __init__(self, root: Path | None, universe: str) -> None:
        self._root = root
        self._universe = universe

    @property
    def folder(self) -> Path:
        if self._root is None:
            raise EsgError(
                f"this needs the archive of universe {self._universe}: set ESG_ARCHIVE_DIR to the "
                "folder that its workers share"
            )
        return self._root / self._universe

    @property
    def place(self) -> bytes:
        """The archive's path, in the form that `meta` stores so that an error can name it."""
        return str(self.folder.parent.absolute()).encode(errors="replace")

    def write(self, stream: str, entries: Sequence[StreamEntry]) -> ArchiveSegment:
        """Write entries to a new file, and return once it would survive a power cut."""
        lines = list(map(encode_entry, entries))
        packed = b"".join(
            gzip.compress(b"".join(lines[start : start + BLOCK_ENTRIES]), compresslevel=6, mtime=0)
            for start in range(0, len(lines), BLOCK_ENTRIES)
        )
        first, last = entries[0].id, entries[-1].id
        segment = ArchiveSegment(stream, first, last, len(entries), sha256(packed).hexdigest())
        self.put(segment, packed)
        return segment

    def put(self, segment: ArchiveSegment, packed: bytes) -> None:
        """Store the bytes of a segment's file durably."""
        with attempting(f"write to the archive {self.folder}"):
            self.folder.mkdir(mode=0o750, parents=True, exist_ok=True)
            with durable_file(self.folder / segment.file_name, 0o640) as file:
                file.write(packed)

    def absent(self, segments: Sequence[ArchiveSegment]) -> list[ArchiveSegment]:
        """The segments that have no file in this folder."""
        return [one for one in segments if not os.access(self.folder / one.file_name, os.F_OK)]

    def packed(self, segment: ArchiveSegment) -> bytes:
        """Read the compressed bytes of a whole file, and check their checksum."""
        return self._checked(segment, 0, -1, segment.sha256)

    def read(self, segment: ArchiveSegment) -> Iterator[StreamEntry]:
        return map(decode_entry, gzip.decompress(self.packed(segment)).splitlines())

    def blocks(self, segment: ArchiveSegment) -> list[ArchiveBlock]:
        """Read a whole file, and list its blocks. A file of format 1 is a single block."""
        packed, found, offset = self.packed(segment), [], 0
        while offset < len(packed):
            member = zlib.decompressobj(wbits=31)
            lines = member.decompress(memoryview(packed)[offset:]).splitlines()
            end = len(packed) - len(member.unused_data)
            first, last = line_id(lines[0]), line_id(lines[-1])
            found.append(
                ArchiveBlock(first, last, offset, end - offset, _digest(packed[offset:end]))
            )
            offset = end
        return found

    def lines(self, segment: ArchiveSegment, block: ArchiveBlock) -> list[bytes]:
        """The encoded entries of one block."""
        packed = self._checked(segment, block.offset, block.size, block.digest)
        return gzip.decompress(packed).splitlines()

    def _checked(self, segment: ArchiveSegment, offset: int, size: int, digest: str) -> bytes:
        path = self.folder / segment.file_name
        try:
            with path.open("rb") as file:
                file.seek(offset)
                packed = file.read(size)
        except OSError as error:
            raise EsgError(
                f"cannot read the archive file {path}: {error.strerror}. Check ESG_ARCHIVE_DIR"
            ) from None
        if not (digest and sha256(packed).hexdigest().startswith(digest)):
            raise EsgError(f"the archive file {path} has been altered: restore it from a backup")
        return packed


@contextmanager
def durable_file(path: Path, mode: int) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all, and that then survives a power cut."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".esg-") as folder:
        with (partial := Path(folder, "partial")).open("w+b") as file:
            os.fchmod(file.fileno(), mode)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    descriptor = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
