"""Send events or vendor files to the workers."""

from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.cli.connection import open_store
from worker.cli.file_options import Files, with_file_options
from worker.cli.file_report import Report
from worker.cli.options import Json, Timeout, Universe, Wait
from worker.cli.terminal import complain, print_json, say
from worker.feeds import Options
from worker.feeds.delivery.feed import Feed
from worker.feeds.delivery.publishing import Publisher
from worker.feeds.delivery.receipts import Receipts

DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the events, and send nothing.")]


@with_file_options
def run(
    files: Files,
    wait: Wait = False,
    timeout: Timeout = 30,
    dry_run: DryRun = False,
    *,
    options: Options,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    report = Report()
    if dry_run:
        _dry_run(files, options, universe, report)
        return report.finish()
    sent = 0
    with open_store(universe) as store, closing(Receipts()) as receipts:
        with closing(Publisher(store, report.note, report.progress)) as publisher:
            for rows, positions in report.each(files, lambda name: publisher.send(name, options)):
                sent += len(rows)
                if wait:
                    receipts.add(rows, positions)
        for problem in receipts.refused(store, timeout):
            report.problem(problem)
    tallies = publisher.feed.tallies
    if as_json:
        totals = {"universe": store.universe, "sent": sent, "refused": report.refused}
        print_json(totals | {"files": list(map(asdict, tallies))})
    else:
        for tally in tallies:
            say(str(tally))
        say(f"Sent {sent:,} events to {store.universe}; {report.refused:,} refused.")
    return report.finish()


def _dry_run(files: list[str], options: Options, universe: str | None, report: Report) -> None:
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
