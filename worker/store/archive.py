"""Keeps old stream entries in compressed files. Redis lists them, so a missing one is noticed."""

import gzip
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import IO

from msgspec import Struct, json

from messages.errors import EsgError

StreamEntry = tuple[bytes, dict[bytes, bytes]]


class Segment(Struct, frozen=True):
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


class _Line(Struct, omit_defaults=True):
    """An entry as a line that zgrep can search. Fields that are not UTF-8 go in as base64."""

    id: str
    fields: dict[str, str] = {}
    binary: list[tuple[bytes, bytes]] = []


_decode_line = json.Decoder(_Line).decode


def encode_entry(entry: StreamEntry) -> bytes:
    entry_id, fields = entry
    try:
        line = _Line(
            entry_id.decode(), {name.decode(): text.decode() for name, text in fields.items()}
        )
    except UnicodeDecodeError:
        line = _Line(entry_id.decode(), binary=list(fields.items()))
    return json.encode(line) + b"\n"


def decode_entry(raw: bytes) -> StreamEntry:
    line = _decode_line(raw)
    fields = {name.encode(): text.encode() for name, text in line.fields.items()}
    return line.id.encode(), fields or dict(line.binary)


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

    def write(self, stream: str, entries: Sequence[StreamEntry]) -> Segment:
        """Write entries to a new file, and return once it would survive a power cut."""
        packed = gzip.compress(b"".join(map(encode_entry, entries)), compresslevel=6, mtime=0)
        first, last = entries[0][0].decode(), entries[-1][0].decode()
        segment = Segment(stream, first, last, len(entries), sha256(packed).hexdigest())
        self.put(segment, packed)
        return segment

    def put(self, segment: Segment, packed: bytes) -> None:
        try:
            self.folder.mkdir(mode=0o750, parents=True, exist_ok=True)
            with durable_file(self.folder / segment.file_name, 0o640) as file:
                file.write(packed)
        except OSError as error:
            raise EsgError(f"cannot write to the archive {self.folder}: {error.strerror}") from None

    def packed(self, segment: Segment) -> bytes:
        path = self.folder / segment.file_name
        try:
            packed = path.read_bytes()
        except OSError as error:
            raise EsgError(f"cannot read the archive file {path}: {error.strerror}") from None
        if sha256(packed).hexdigest() != segment.sha256:
            raise EsgError(f"the archive file {path} has been altered: restore it from a backup")
        return packed

    def read(self, segment: Segment) -> Iterator[StreamEntry]:
        return map(decode_entry, gzip.decompress(self.packed(segment)).splitlines())


@contextmanager
def durable_file(path: Path, mode: int) -> Iterator[IO[bytes]]:
    """Write a file that appears whole or not at all, and that then survives a power cut."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".esg-") as folder:
        with (partial := Path(folder, "partial")).open("wb") as file:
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
