"""Lists the inbox's failed and held files, and approves or rejects a held one."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from msgspec import Struct

from messages.errors import EsgError, attempting, shorten
from worker.deliveries.inbox import REPORT_SUFFIX, files_in, inboxes_of
from worker.feeds.rows import as_text
from worker.feeds.settings import load_feed_settings
from worker.formulas.moments import to_text
from worker.settings import Settings

_REPORT_CHARACTERS = 20_000

InboxState = Literal["failed", "held"]


class InboxFile(Struct, frozen=True):
    """A file that needs a person's attention."""

    name: str
    state: InboxState
    # When the inbox moved the file to `failed/` or `held/`.
    time: str
    # The start of its report.
    report: str


def inbox_files(universe: str, state: InboxState, count: int = 100) -> list[InboxFile]:
    """The newest failed or held files of a universe. There are none unless ESG_INBOX is set."""
    found = []
    for path in _files(universe, state):
        with suppress(FileNotFoundError):  # Someone has just moved the file.
            found.append((_report(path).stat().st_mtime_ns, path))
    files = []
    for time, path in sorted(found, reverse=True)[:count]:
        with suppress(FileNotFoundError), _report(path).open(encoding="utf-8") as report:
            text = report.read(_REPORT_CHARACTERS)
            files.append(InboxFile(as_text(path.name), state, to_text(time // 1000), text))
    return files


def approve(universe: str, name: str) -> None:
    """Hand a held file back to the inbox, which then sends it as it is."""
    path = _held(universe, name)
    if os.path.lexists(path.parent / "approved" / path.name):
        raise EsgError(f"another {name} is approved and not yet sent: try again once it is")
    _move(path, path.parent / "approved")


def reject(universe: str, name: str) -> None:
    """Move a held file to `held/rejected/` with its report. It is never sent."""
    path = _held(universe, name)
    moved = _move(path, path.parent / "rejected")
    _report(path).replace(_report(moved))


def _held(universe: str, name: str) -> Path:
    if not load_feed_settings().inbox:
        raise EsgError("set ESG_INBOX to the folder that the workers watch")
    for path in _files(universe, "held"):
        if as_text(path.name) == name:
            return path
    raise EsgError(f"no file named {shorten(name)} is held for universe {universe}")


def _move(path: Path, folder: Path) -> Path:
    target = folder / path.name
    with attempting(f"move {as_text(path.name)} to {folder}"):
        folder.mkdir(exist_ok=True)
        while os.path.lexists(target):
            target = target.with_name(f"_{target.name}")
        return path.rename(target)


def _files(universe: str, state: InboxState) -> list[Path]:
    inboxes = inboxes_of(universe, Settings.load().served, load_feed_settings())
    paths = (path for inbox in inboxes for path in files_in(inbox.folder / state))
    return [path for path in paths if _report(path).exists()]


def _report(path: Path) -> Path:
    return path.with_name(path.name + REPORT_SUFFIX)
