"""Checks files for slips, and asks the user at the terminal to confirm before sending."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from redis import RedisError

from messages.errors import EsgError
from worker.cli.file_report import FileReport
from worker.cli.terminal import complain
from worker.deliveries.preview import is_quick_to_check, preview
from worker.deliveries.slips import Slip
from worker.deliveries.wording import impact_lines
from worker.feeds import Options, formats
from worker.feeds.rows import BadFile
from worker.formulas.counting import counted
from worker.store.store import Store

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]

_SLIPS_SHOWN = 20
# Checking any file costs about as much as checking this many bytes.
_LEAST_BYTES = 10_000


def is_terminal() -> bool:
    """Whether stdin, stdout and stderr are all a terminal, so that a person can answer."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


def confirm(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return not sys.stdin.closed and sys.stdin.readline().strip().lower() in ("y", "yes")


class SlipCheck:
    """Notes the likely slips in each file before it is sent. With `ask`, a person decides."""

    def __init__(
        self, store: Store, report: FileReport, before_asking: Callable[[], None], *, ask: bool
    ) -> None:
        self.slips: list[Slip] = []
        self._store, self._report = store, report
        self._before_asking, self._ask = before_asking, ask
        self._bytes = 0

    @contextmanager
    def passed(self, name: str, options: Options) -> Iterator[str]:
        """Check a file for slips, and yield its path. Raise BadFile if the user says no."""
        with ExitStack() as stack:
            try:
                path = stack.enter_context(formats.local(name))
                self._bytes += max(path.stat().st_size, _LEAST_BYTES)
            except OSError:
                path = None  # Sending the file will fail too, and will report the error.
            if path:
                self._check(path, name, options)
            yield str(path or name)

    def _check(self, path: Path, name: str, options: Options) -> None:
        ask = self._ask and name != "-"
        try:
            if not (ask or is_quick_to_check(self._store, self._bytes)):
                return
            found = preview(self._store, path, name, options, self._report.progress)
        except (EsgError, RedisError) as error:
            complain(f"note: {name} is not checked for slips: {error}")
            return
        finally:
            self._report.hide_progress()
        self.slips += found.slips
        ranked = found.ranked_slips
        for slip in ranked[:_SLIPS_SHOWN]:
            complain(f"note: possible slip: {slip if slip.row else f'{name}: {slip}'}")
        if rest := ranked[_SLIPS_SHOWN:]:
            complain(f"note: {name}: and {counted(len(rest), 'more possible slip')}")
        if ask and found.slips:
            complain(*impact_lines(found.impact, "Would move"))
            self._before_asking()
            if not confirm("Send it anyway?"):
                raise BadFile(f"{name} was not sent")
