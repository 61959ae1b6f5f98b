"""Loads a backup into a server that does not hold its universe."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from zipfile import ZipFile

from msgspec import json

from messages.errors import EsgError
from worker.store.archive import decode_entry
from worker.store.backup import key_names
from worker.store.backup_file import UNREADABLE, Backup, Key, Manifest
from worker.store.lease import exclusive
from worker.store.store import START, Store

_CHUNK = 2000


@contextmanager
def _opened(path: Path) -> Iterator[Backup]:
    try:
        with ZipFile(path) as file:
            yield Backup(file, str(path))
    except OSError as error:
        raise EsgError(f"cannot read {path}: {error.strerror}") from None
    except UNREADABLE as error:
        raise EsgError(f"{path} is not a whole backup ({error}). Nothing was restored") from None


def read_manifest(path: Path) -> Manifest:
    with _opened(path) as backup:
        return backup.manifest


def restore(store: Store, path: Path) -> list[str]:
    """Load all of a backup or none. Return what its record lacks, if the universe was damaged.

    Keys are built under other names, and then renamed in one step.
    """
    with _opened(path) as backup:
        backup.check_files()
        manifest, gap = backup.manifest, backup.gap()
        with exclusive(store):
            if held := key_names(store):
                raise EsgError(_not_empty(store, held[0]))
            _discard(store, "restoring:")
            _discard(store, "index:")
            try:
                _load(store, backup)
            finally:
                _discard(store, "restoring:")
    return [*manifest.damage, gap] if gap else manifest.damage


def _load(store: Store, backup: Backup) -> None:
    manifest = backup.manifest
    new_files = store.archive.absent(manifest.segments)
    try:
        for segment in manifest.segments:
            store.archive.put(segment, backup.packed(segment))
        for number, key in enumerate(manifest.keys):
            with backup.file.open(f"keys/{number}.jsonl") as lines:
                _stage(store, key, lines)
        if manifest.segments:
            store.client.hset(_staged(store, "meta"), "archive_folder", store.archive.place)
    except BaseException:
        for segment in new_files:
            with suppress(OSError):
                (store.archive.folder / segment.file_name).unlink()
        raise
    pairs = [(_staged(store, key.name), store.key(key.name)) for key in manifest.keys]
    if taken := store.run("restore", list(chain.from_iterable(pairs)), []):
        raise EsgError(_not_empty(store, taken.decode().removeprefix(store.key(""))))


def _stage(store: Store, key: Key, lines: Iterable[bytes]) -> None:
    client, target, remaining = store.client, _staged(store, key.name), iter(lines)
    while chunk := list(islice(remaining, _CHUNK)):
        if key.kind == "hash":
            client.hset(target, mapping=dict(map(json.decode, chunk)))
            continue
        pipeline = client.pipeline()
        for entry_id, fields in map(decode_entry, chunk):
            pipeline.xadd(target, fields, id=entry_id)
        pipeline.execute()
    if key.kind == "stream":
        # Creating a group is the only way to create a stream that has no entries.
        client.xgroup_create(target, "restoring", START, mkstream=True)
        client.xgroup_destroy(target, "restoring")
        client.execute_command("XSETID", target, key.last_id, "ENTRIESADDED", key.entries_added)
        for group in key.groups:
            client.xgroup_create(target, group.name, group.delivered)


def _staged(store: Store, name: str) -> str:
    return store.key(f"restoring:{name}")


def _discard(store: Store, prefix: str) -> None:
    for name in store.key_names(prefix):
        store.client.unlink(store.key(name))


def _not_empty(store: Store, name: str) -> str:
    return (
        f"the server already holds universe {store.universe} ({store.key(name)} exists), so "
        "nothing was restored. Restore into an empty server, before anything else "
        "connects: `esg up --no-beat` starts one"
    )
