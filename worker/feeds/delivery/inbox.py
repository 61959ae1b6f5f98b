"""Publishes the files that are dropped in a folder.

A file moves to `taking/`, then to `done/` or `failed/`. Its place is the only record of progress.
"""

import fcntl
import os
import signal
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import IO

import structlog
from redis import RedisError

from messages.appending import Overloaded
from messages.errors import EsgError
from worker.engine.state import SourceError
from worker.feeds.delivery.publishing import Publisher
from worker.feeds.delivery.receipts import Receipts
from worker.feeds.formats.toml_file import read_toml
from worker.feeds.options import Options, is_toml, parse_options
from worker.feeds.rows import Problem
from worker.store.lease import LeaseLost
from worker.store.store import NewerFormat, Store

log = structlog.get_logger()

OPTIONS_FILE = "inbox.toml"
# Unfinished uploads, Excel's lock files, and the inbox's own files are not published.
_IGNORED = (".*", "~$*", "*.part", "*.filepart", "*.partial", "*.tmp", "*.crdownload", "*.toml")
_ATTEMPTS = 3
_TIMEOUT_SECONDS = 60
_LINES_REPORTED = 100_000


class Interrupted(Exception):
    """Raised when the worker is stopping. The file is taken again later."""


# These errors are not the file's fault, so it stays where it is and is tried again.
_TEMPORARY_ERRORS = (RedisError, SourceError, Overloaded, NewerFormat, LeaseLost, Interrupted)


class Inbox:
    """A watched folder, whose files are published one at a time in order of arrival."""

    def __init__(self, folder: Path, settle_seconds: float) -> None:
        self.folder, self._settle_seconds = folder, settle_seconds
        self._taking = folder / "taking"
        self._attempts, self._draft = self._taking / ".attempts", self._taking / ".report"

    def next_file(self) -> Path | None:
        """The file that a crash left unfinished, or else the oldest complete one."""
        # A file still being taken holds up the rest, or it could overwrite its own correction.
        for path in _listing(self._taking) or _listing(self.folder):
            if self._is_complete(path):
                return path
        return None

    def take(self, path: Path, store: Store, pause: Callable[[], None]) -> None:
        """Publish a file and move it on. The caller must let only one process do so at a time."""
        self._taking.mkdir(exist_ok=True)
        if path.parent != self._taking:
            self._attempts.unlink(missing_ok=True)
            # Move it, so that a new upload under the same name cannot overwrite it.
            path = path.rename(self._taking / path.name)
        crashes = self._attempts.stat().st_size if self._attempts.exists() else 0
        self._attempts.write_bytes(b"." * (crashes + 1))
        before = _size_and_time(path)
        try:
            with self._draft.open("w", encoding="utf-8", errors="backslashreplace") as stream:
                report = _Report(stream)
                self._read(path, store, report, pause, crashes)
        except _TEMPORARY_ERRORS:
            self._attempts.write_bytes(b"." * crashes)
            raise
        if _size_and_time(path) == before:
            self._move_with_report(path, "failed" if report.problems else "done", report)
        self._attempts.unlink()

    def _read(
        self, path: Path, store: Store, report: "_Report", pause: Callable[[], None], crashes: int
    ) -> None:
        try:
            if crashes >= _ATTEMPTS:
                raise EsgError(f"{crashes} workers died reading it. Part of it may have been sent")
            if path.is_symlink():
                raise EsgError("a link is not followed: drop the file itself")
            _publish(path, self._options(path.name), store, report, pause)
        except _TEMPORARY_ERRORS:
            raise
        except EsgError as error:
            report.problem(f"error: {error}")
        except Exception as error:  # one file must never block the folder
            log.exception("inbox_error", file=path.name)
            report.problem(f"error: {path.name} could not be read: {error!r:.300}")

    def _move_with_report(self, path: Path, outcome: str, report: "_Report") -> None:
        folder = self.folder / outcome
        folder.mkdir(exist_ok=True)
        name = os.fsdecode(os.fsencode(path.name)[-200:])
        if os.path.lexists(folder / name):
            name = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{name}"
        # Move the report first, so that the file is never there without one.
        self._draft.replace(folder / f"{name}.report.txt")
        path.rename(folder / name)
        say = log.warning if report.problems else log.info
        say(f"inbox_{outcome}", **report.figures | {"file": f"{outcome}/{name}"})

    def _options(self, name: str) -> Options:
        """Merge the sections of the options file whose pattern matches the file's name."""
        file = self.folder / OPTIONS_FILE
        given: dict[str, object] = {}
        sections = read_toml(file) if file.exists() else {}
        for pattern, section in sections.items():
            if not isinstance(section, dict):
                raise EsgError(f'{file.name}: put {pattern} under a pattern, such as ["*.csv"]')
            if fnmatch(name.lower(), pattern.lower()):
                given |= section
        if is_toml(str(given.get("layout"))):
            given["layout"] = self.folder / str(given["layout"])
        return parse_options(given)

    def _is_complete(self, path: Path) -> bool:
        try:
            # Use the change time, because an upload can set the modification time back.
            quiet = time.time() - path.lstat().st_ctime
        except FileNotFoundError:
            return False
        return quiet >= self._settle_seconds and not _is_open_for_writing(path)


class _Report:
    """Writes the report that is left beside a published file."""

    def __init__(self, stream: IO[str]) -> None:
        self.problems = self._lines = 0
        self.figures: dict[str, object] = {}
        self.stream = stream

    def problem(self, problem: object) -> None:
        self.problems += 1
        self._write(str(problem))

    def note(self, note: object) -> None:
        self._write(f"note: {note}")

    def _write(self, line: str) -> None:
        self._lines += 1
        if self._lines <= _LINES_REPORTED:
            print(" ".join(line.splitlines()), file=self.stream)
        elif self._lines == _LINES_REPORTED + 1:
            print("The rest is left out. `esg publish --dry-run` lists it all.", file=self.stream)


def _publish(
    path: Path, options: Options, store: Store, report: _Report, pause: Callable[[], None]
) -> None:
    with closing(Receipts()) as receipts:
        with closing(Publisher(store, report.note, lambda *_: pause())) as publisher:
            for item in publisher.send(str(path), options, label=path.name):
                if isinstance(item, Problem):
                    report.problem(item)
                else:
                    receipts.add(*item)
        try:
            for problem in receipts.refused(store, _TIMEOUT_SECONDS):
                report.problem(problem)
        except EsgError as error:
            report.note(f"{error}. `esg dead` will list any that are refused")
    [tally] = publisher.feed.tallies
    report.figures = asdict(tally)
    print(f"{tally} Sent to {store.universe}.", file=report.stream)


def _listing(folder: Path) -> list[Path]:
    found = []
    with suppress(FileNotFoundError):
        for entry in list(os.scandir(folder)):
            wanted = entry.is_symlink() or entry.is_file()
            if wanted and not any(fnmatch(entry.name.lower(), name) for name in _IGNORED):
                with suppress(FileNotFoundError):
                    status = entry.stat(follow_symlinks=False)
                    found.append((status.st_ctime_ns, status.st_mtime_ns, entry.path))
    return [Path(path) for *_, path in sorted(found)]


def _size_and_time(path: Path) -> tuple[int, int]:
    status = path.lstat()
    return status.st_size, status.st_mtime_ns


def _is_open_for_writing(path: Path) -> bool:
    """Detect a stalled upload: Linux refuses a read lease on a file that is open for writing."""
    if not hasattr(fcntl, "F_SETLEASE") or path.is_symlink():
        return False
    try:
        with path.open("rb") as stream:
            # A writer that opens the file now sends a signal. The default, SIGIO, would kill us.
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return True
    except OSError:  # another user's file, or a file system without leases
        pass
    return False
