"""Writes a universe to one zip file that does not depend on the server's kind or version.

`manifest.json` names each key. Its rows or entries are JSON Lines in `keys/N.jsonl`, and the
archive's files are under `archive/`.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from msgspec import json

from messages.errors import EsgError
from worker.store.archive import ArchiveSegment, durable_file, encode_entry
from worker.store.backup_file import MANIFEST, UNREADABLE, Backup, Group, Key, Manifest
from worker.store.lease import exclusive
from worker.store.store import START, Store, just_before

# These keys are not backed up. They describe running processes, or can be rebuilt from other keys.
_OF_PROCESSES = ("lease", "wake", "wanted", "custody", "pressure", "restoring", "upgrade")
TRANSIENT = (*_OF_PROCESSES, "changes", "index")


def key_names(store: Store) -> list[str]:
    """The universe's lasting keys, without their prefix."""
    return sorted(name for name in store.key_names() if name.partition(":")[0] not in TRANSIENT)


def back_up(store: Store, path: Path, *, damaged: bool = False) -> Manifest:
    """Write a consistent backup, and check it before it replaces any file.

    Workers pause while tables are read, but not for the streams. `damaged` saves what is left of
    an incomplete record, and only to a new file.
    """
    try:
        if damaged and path.exists():
            raise EsgError(f"{path} exists: a damaged universe is saved only under a new name")
        if path.exists() and not _may_be_backup(path):
            raise EsgError(f"{path} is not a backup, so it was kept: choose another name")
        # If the path is a link, the link stays and its target is replaced.
        with durable_file(Path(os.path.realpath(path)), 0o600) as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as backup:
                manifest = _write(store, backup, damaged=damaged)
            with ZipFile(file) as written:
                new = Backup(written, str(path))
                new.check_files()
                if gap := new.gap():
                    if not damaged:
                        raise EsgError(_incomplete(store, gap))
                    manifest.damage.append(gap)
                _refuse_to_lose(path, new)
    except OSError as error:
        raise EsgError(f"cannot write {path}: {error.strerror}") from None
    except UNREADABLE as error:
        raise EsgError(f"the backup does not read back ({error}): {path} is unchanged") from None
    return manifest


def _incomplete(store: Store, damage: str) -> str:
    return (
        f"the record of universe {store.universe} is incomplete ({damage}), so no file was written "
        "or replaced. `esg backup --damaged NEW_FILE` saves what is left"
    )


def _may_be_backup(path: Path) -> bool:
    """Whether a file is a backup, or could be the remains of an interrupted backup."""
    if not path.is_file():
        return False
    with suppress(*UNREADABLE), ZipFile(path) as whole:
        return MANIFEST in whole.namelist()
    with path.open("rb") as file:
        return file.read(2) in (b"", b"PK")


def _refuse_to_lose(path: Path, new: Backup) -> None:
    """Raise if `path` is a backup with anything that the new one lacks."""
    with suppress(FileNotFoundError, *UNREADABLE), ZipFile(path) as file:
        old = Backup(file, str(path))
        if old.manifest.universe != new.manifest.universe:
            raise EsgError(f"{path} holds universe {old.manifest.universe}: choose another name")
        if stream := new.lacks(old):
            raise EsgError(
                f"{path} holds entries of {stream} that the server does not have, as after a "
                "restore, a trim or a loss of data, so it was kept: choose another name"
            )


def _write(store: Store, backup: ZipFile, *, damaged: bool) -> Manifest:
    if not key_names(store):
        raise EsgError(f"universe {store.universe} holds nothing to back up")
    with exclusive(store):
        position, version = store.position(), store.version()
        # Archiving goes on meanwhile, so both hashes are read at once, and before the streams.
        pipeline = store.client.pipeline().hgetall(store.key("archived"))
        marks, listed = pipeline.hgetall(store.key("segments")).execute()
        read = {"archived": marks, "segments": listed}
        keys = [key for name in key_names(store) if (key := _describe(store, name))]
        for number, key in enumerate(keys):
            if key.kind == "hash":
                scanned = store.client.hscan_iter(store.key(key.name), count=5000)
                rows = read[key.name].items() if key.name in read else scanned
                lines = (json.encode([k.decode(), v.decode()]) + b"\n" for k, v in rows)
                _put(backup, number, lines)
        if store.position() != position:
            raise EsgError("a worker committed during the backup, so it was dropped: run it again")
    for number, key in enumerate(keys):
        if key.kind == "stream":
            after = marks.get(key.name.encode(), START.encode()).decode()
            entries = store.scan(store.key(key.name), after, key.last_id)
            _put(backup, number, map(encode_entry, entries))
    # The manifest has the store's own version, so the release that wrote the store can restore it.
    manifest = Manifest(version.format, store.universe, keys, [], version.rules)
    for segment in (json.decode(raw, type=ArchiveSegment) for raw in listed.values()):
        name = store.archive.folder / segment.file_name  # An unset folder is an error, not damage.
        try:
            backup.writestr(f"archive/{name.name}", store.archive.packed(segment), ZIP_STORED)
            manifest.segments.append(segment)
        except EsgError as error:
            if not damaged:
                raise EsgError(_incomplete(store, str(error))) from None
            manifest.damage.append(f"the archive file {name.name} is missing or altered")
    backup.writestr(MANIFEST, json.encode(manifest))
    return manifest


def _describe(store: Store, name: str) -> Key | None:
    key = store.key(name)
    kind = store.client.type(key).decode()
    if kind == "hash":
        return Key(name, "hash")
    if kind == "stream":
        info = store.client.xinfo_stream(key)
        groups = [_group(store, key, group) for group in store.client.xinfo_groups(key)]
        last_id = info["last-generated-id"].decode()
        return Key(name, "stream", last_id, info["entries-added"], groups)
    if store.client.ttl(key) == -1:
        raise EsgError(f"{key} is a {kind}, which esg-signals did not write: rename or delete it")
    return None  # The key is a lease, or it has been deleted since the scan.


def _group(store: Store, key: str, group: dict[str, Any]) -> Group:
    oldest = store.client.xpending(key, group["name"])["min"]
    delivered = just_before(oldest.decode()) if oldest else group["last-delivered-id"].decode()
    return Group(group["name"], delivered)


def _put(backup: ZipFile, number: int, lines: Iterator[bytes]) -> None:
    with backup.open(f"keys/{number}.jsonl", "w", force_zip64=True) as member:
        member.writelines(lines)
