"""Publishes the files that are dropped in a folder.

A file moves to `taking/`, then to `done/`, `failed/` or `held/`. Its place is the only record of
progress. A held file is approved by moving it to `held/approved/`.
"""

import fcntl
import os
import pwd
import re
import signal
import time
from collections.abc import Callable, Sequence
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
from worker.deliveries.origins import origin_of
from worker.deliveries.preview import is_quick_to_check, preview
from worker.deliveries.sending import Sending
from worker.deliveries.wording import impact_lines
from worker.engine.state import SourceError
from worker.feeds.formats.toml_file import read_toml
from worker.feeds.options import Options, is_toml, parse_options
from worker.feeds.rows import Problem
from worker.feeds.settings import FeedSettings
from worker.store.deliveries import Outgoing
from worker.store.lease import LeaseLost
from worker.store.store import Store
from worker.store.versions import NewerFormat

log = structlog.get_logger()

OPTIONS_FILE = "inbox.toml"
REPORT_SUFFIX = ".report.txt"
# Unfinished uploads, Excel's lock files, and the inbox's own files are not published.
_IGNORED = (".*", "~$*", "*.part", "*.filepart", "*.partial", "*.tmp", "*.crdownload", "*.toml")
# A file gets this in front of its name if that name is taken.
_TIME_PREFIX = re.compile(r"^\d{8}T\d{6}\.\d{6}-")
_ATTEMPTS = 3
_TIMEOUT_SECONDS = 60
_LINES_REPORTED = 100_000

# A function that is called now and then during long work. It may raise an error to stop the work.
_Pause = Callable[[], None]


class Interrupted(Exception):
    """Raised when the worker is stopping. The file is taken again later."""


# These errors are not the file's fault, so it stays where it is and is tried again.
_TEMPORARY_ERRORS = (RedisError, SourceError, Overloaded, NewerFormat, LeaseLost, Interrupted)


class Inbox:
    """A watched folder, whose files are published one at a time in order of arrival."""

    def __init__(self, folder: Path, settle_seconds: float, *, hold: bool = False) -> None:
        self.folder, self._settle_seconds, self._hold = folder, settle_seconds, hold
        self.approved = folder / "held" / "approved"
        self._taking = folder / "taking"
        self._attempts, self._draft = self._taking / ".attempts", self._taking / ".report"
        # These files survive a crash. They record the file's approval and its delivery's id.
        self._approval, self._delivery = self._taking / ".approved", self._taking / ".delivery"

    def next_file(self) -> Path | None:
        """The file that a crash left unfinished, or else the oldest complete one."""
        # An unfinished file goes first, or it could overwrite a later file that corrects it.
        for path in files_in(self._taking) or files_in(self.approved) + files_in(self.folder):
            if self._is_complete(path):
                return path
        return None

    def take(self, path: Path, store: Store, pause: _Pause) -> None:
        """Publish a file and move it to its result folder. Only one process may do so at once."""
        self._taking.mkdir(exist_ok=True)
        if path.parent != self._taking:
            self._forget_file()
            name = path.name
            if path.parent == self.approved:
                self._approval.touch()
                (self.approved.parent / f"{path.name}{REPORT_SUFFIX}").unlink(missing_ok=True)
                name = _TIME_PREFIX.sub("", name)  # Options and undo use the original name.
            # Move it, so that a new upload under the same name cannot overwrite it.
            path = path.rename(self._taking / name)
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
            self._move_with_report(path, report.outcome, report)
            self._forget_file()
        self._attempts.unlink(missing_ok=True)

    def _forget_file(self) -> None:
        for marker in (self._attempts, self._approval, self._delivery):
            marker.unlink(missing_ok=True)

    def _read(
        self, path: Path, store: Store, report: "_Report", pause: _Pause, crashes: int
    ) -> None:
        try:
            if crashes >= _ATTEMPTS:
                raise EsgError(f"{crashes} workers died reading it. Part of it may have been sent")
            if path.is_symlink():
                raise EsgError("a link is not followed: drop the file itself")
            options = self._options(path.name)
            if not self._is_held(path, options, store, report, pause):
                self._publish(path, options, store, report, pause)
        except _TEMPORARY_ERRORS:
            raise
        except EsgError as error:
            report.problem(f"error: {error}")
        except Exception as error:  # One file must never block the folder.
            log.exception("inbox_error", file=path.name)
            report.problem(f"error: {path.name} could not be read: {error!r:.300}")

    def _is_held(
        self, path: Path, options: Options, store: Store, report: "_Report", pause: _Pause
    ) -> bool:
        """Note the file's likely slips, and say whether it must wait for approval."""
        if self._approval.exists() or self._delivery.exists():
            return False
        if not (self._hold or is_quick_to_check(store, path.stat().st_size)):
            return False
        try:
            found = preview(store, path, path.name, options, lambda *_: pause())
        except _TEMPORARY_ERRORS:
            raise
        except EsgError as error:
            if self._hold:
                raise
            report.note(f"it is not checked for slips: {error}")
            return False
        for slip in found.slips:
            report.note(f"possible slip: {slip}")
        report.held = self._hold and bool(found.slips)
        if report.held:
            for line in (*found.problems, *impact_lines(found.impact, "Would move")):
                report.write(line)
            report.write("It is held, and nothing was sent. To send it, move it to held/approved/.")
            self.approved.mkdir(parents=True, exist_ok=True)
        return report.held

    def _publish(
        self, path: Path, options: Options, store: Store, report: "_Report", pause: _Pause
    ) -> None:
        # A file that is read again after a crash goes on with the same delivery.
        begun = self._delivery.read_text() if self._delivery.exists() else ""
        origin = origin_of(str(self.folder / path.name), "inbox", _owner(path))
        delivery, impact = Outgoing(store, origin, begun or None), None
        with closing(Sending(store, report.note, lambda *_: pause())) as sending:
            for item in sending.send(str(path), path.name, options, delivery):
                if isinstance(item, Problem):
                    report.problem(item)
                elif delivery.id and not begun:
                    self._delivery.write_text(begun := delivery.id)
            try:
                for problem in sending.refused(_TIMEOUT_SECONDS):
                    report.problem(problem)
                impact = sending.impact()
            except EsgError as error:
                report.note(f"{error}. `esg dead` will list any that are refused")
        [tally] = sending.tallies
        report.figures = asdict(tally)
        report.write_always(
            f"{tally} Sent to {store.universe}.", *(impact_lines(impact) if impact else ())
        )

    def _move_with_report(self, path: Path, outcome: str, report: "_Report") -> None:
        folder = self.folder / outcome
        folder.mkdir(exist_ok=True)
        name = os.fsdecode(os.fsencode(path.name)[-200:])
        if os.path.lexists(folder / name):
            name = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{name}"
        # Move the report first, so that the file is never there without one.
        self._draft.replace(folder / f"{name}{REPORT_SUFFIX}")
        path.rename(folder / name)
        say = log.info if outcome == "done" else log.warning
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
        self._stream = stream
        self.held = False

    @property
    def outcome(self) -> str:
        return "failed" if self.problems else "held" if self.held else "done"

    def problem(self, problem: object) -> None:
        self.problems += 1
        self.write(str(problem))

    def note(self, note: object) -> None:
        self.write(f"note: {note}")

    def write(self, line: str) -> None:
        self._lines += 1
        if self._lines <= _LINES_REPORTED:
            self.write_always(line)
        elif self._lines == _LINES_REPORTED + 1:
            self.write_always("The rest is left out. `esg publish --dry-run` lists it all.")

    def write_always(self, *lines: str) -> None:
        """Write lines that the report's limit does not apply to."""
        self._stream.writelines(" ".join(line.splitlines()) + "\n" for line in lines)


def inboxes_of(universe: str, served: Sequence[str], settings: FeedSettings) -> list[Inbox]:
    """A universe's inboxes: its own subfolder and, for the first universe, the top folder."""
    if not settings.inbox or universe not in served:
        return []
    folders = [settings.inbox] if universe == served[0] else []
    if universe not in ("done", "failed", "taking") and not (
        settings.inbox_hold and universe == "held"
    ):
        folders.append(settings.inbox / universe)
    return [Inbox(one, settings.inbox_settle_seconds, hold=settings.inbox_hold) for one in folders]


def _owner(path: Path) -> str:
    user = path.stat().st_uid
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return f"user {user}"


def files_in(folder: Path) -> list[Path]:
    """The files in a folder that the inbox would take, in order of arrival."""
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
    except OSError:  # The file is another user's, or the file system has no leases.
        pass
    return False
