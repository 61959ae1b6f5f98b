"""Send events or vendor files to the workers."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Annotated

import typer
from redis import RedisError

from messages.errors import EsgError
from worker.cli.connection import open_store
from worker.cli.file_options import Files, with_file_options
from worker.cli.file_report import FileReport
from worker.cli.options import Json, Timeout, Universe, Wait
from worker.cli.questions import SlipCheck, Yes, is_terminal
from worker.cli.terminal import complain, print_json, say
from worker.deliveries.impact import Impact
from worker.deliveries.origins import origin_of
from worker.deliveries.sending import Sending, StoredChunk
from worker.deliveries.wording import impact_lines
from worker.feeds import Options, Problem
from worker.feeds.delivery.feed import Feed
from worker.formulas.counting import counted
from worker.store.deliveries import Outgoing

DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the events, and send nothing.")]


@with_file_options
def run(
    files: Files,
    wait: Wait = False,
    timeout: Timeout = 30,
    dry_run: DryRun = False,
    yes: Yes = False,
    *,
    options: Options,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    report = FileReport()
    if dry_run:
        _dry_run(files, options, universe, report)
        return report.finish()
    impact = None
    with (
        open_store(universe) as store,
        closing(Sending(store, report.note, report.progress, waits=wait)) as sending,
    ):
        check = SlipCheck(store, report, sending.give_way, ask=is_terminal() and not yes)

        def send(name: str) -> Iterator[StoredChunk | Problem]:
            with check.passed(name, options) as path:
                yield from sending.send(path, name, options, Outgoing(store, origin_of(name)))

        sent = sum(len(stored.rows) for stored in report.each(files, send))
        if wait:
            for problem in sending.refused(timeout):
                report.problem(problem)
            impact = _impact(sending)
    if as_json:
        totals = {"universe": store.universe, "sent": sent, "refused": report.refused}
        tallies = list(map(asdict, sending.tallies))
        print_json(totals | {"files": tallies, "slips": check.slips, "impact": impact})
    else:
        say(*map(str, sending.tallies))
        say(f"Sent {counted(sent, 'event')} to {store.universe}; {report.refused:,} refused.")
        if impact:
            say(*impact_lines(impact))
    return report.finish()


def _impact(sending: Sending) -> Impact | None:
    """Return the delivery's impact. A failure only prints a note, as the events are applied."""
    try:
        return sending.impact()
    except (EsgError, RedisError) as error:
        complain(f"note: the impact could not be read: {error}")
        return None


def _dry_run(files: list[str], options: Options, universe: str | None, report: FileReport) -> None:
    with ExitStack() as stack:
        try:
            store = stack.enter_context(open_store(universe))
        except EsgError as error:
            store = None
            complain(f"note: rows are not matched with stored companies, as {error}")
        feed = Feed(store, report.note, report.progress)
        for row in report.each(files, lambda name: feed.read(name, options)):
            print_json(b" ".join(row.event.splitlines()))
    for tally in feed.tallies:
        complain(f"{tally} Nothing was sent.")
