"""Reports problems, notes and progress on stderr while a command reads files."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import typer

from worker.cli.terminal import complain
from worker.feeds.rows import BadFile, Problem
from worker.formulas.counting import counted
from worker.reports.text.words import plain

T = TypeVar("T")

_NOTES_SHOWN = 20
_QUIET_SECONDS = 0.5


class FileReport:
    """Prints the problems in the files, and counts them for the exit status."""

    def __init__(self) -> None:
        self.refused = 0
        self._notes = 0
        self._file = ""
        self._started = time.monotonic()
        self._bar: Any = None

    def each(self, files: list[str], read: Callable[[str], Iterable[T | Problem]]) -> Iterator[T]:
        """Yield each file's items, and report its problems. A refused file does not stop others."""
        for self._file in files:
            try:
                for item in read(self._file):
                    if isinstance(item, Problem):
                        self.problem(item)
                    else:
                        yield item
            except BadFile as error:
                self.problem(f"error: {error}")
            finally:
                self._end_file()

    def problem(self, problem: object) -> None:
        self.refused += 1
        complain(str(problem))

    def note(self, note: Problem) -> None:
        self._notes += 1
        if self._notes <= _NOTES_SHOWN:
            complain(f"note: {note}")

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._bar is None:
            if not sys.stderr.isatty() or time.monotonic() - self._started < _QUIET_SECONDS:
                return
            self._bar = _start_bar()
        label = f"{stage} {plain(self._file)}"
        self._bar.update(0, description=label, completed=done, total=max(total, done) or None)

    def finish(self) -> None:
        if self.refused:
            raise typer.Exit(1)

    def hide_progress(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar = None

    def _end_file(self) -> None:
        self.hide_progress()
        if self._notes > _NOTES_SHOWN:
            complain(f"note: {self._file}: and {counted(self._notes - _NOTES_SHOWN, 'more note')}")
        self._notes = 0


def _start_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    bar.add_task("")
    bar.start()
    return bar
