"""`esg publish`, `esg score` and `esg template`: files in."""

import time
from contextlib import ExitStack, closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from messages.errors import EsgError, unknown
from worker.cli.file_options import (
    AsOf,
    Dates,
    Decimal,
    Encoding,
    Files,
    Layout,
    Market,
    Scale,
    Sheet,
    file_options,
)
from worker.cli.file_report import Report
from worker.cli.options import (
    Json,
    StreamFilter,
    Timeout,
    Universe,
    Wait,
    chosen_universe,
    open_store,
)
from worker.cli.terminal import complain, print_json, print_table, say
from worker.reports.text.summaries import stream_of, with_flags

if TYPE_CHECKING:
    from worker.feeds import Options

DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the events, and send nothing.")]


def publish(
    files: Files,
    wait: Wait = False,
    timeout: Timeout = 30,
    dry_run: DryRun = False,
    layout: Layout = None,
    market: Market = None,
    as_of: AsOf = None,
    dates: Dates = None,
    decimal: Decimal = None,
    scale: Scale = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Send events or vendor files to the workers."""
    from worker.feeds.delivery.publishing import Publisher
    from worker.feeds.delivery.receipts import Receipts

    options = file_options(layout, market, as_of, dates, decimal, scale, encoding, sheet)
    report = Report()
    if dry_run:
        _rehearse(files, options, universe, report)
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


def _rehearse(files: list[str], options: "Options", universe: str | None, report: Report) -> None:
    from worker.feeds.delivery.feed import Feed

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


def score(
    files: Files,
    stream: StreamFilter = None,
    layout: Layout = None,
    market: Market = None,
    as_of: AsOf = None,
    dates: Dates = None,
    decimal: Decimal = None,
    scale: Scale = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Turn files into their final signals in this process, with no server."""
    from msgspec import json

    from worker.engine.intake import Entry
    from worker.engine.sandbox import Sandbox
    from worker.feeds import Problem
    from worker.feeds.delivery.feed import Feed
    from worker.methodologies.graph import GRAPH
    from worker.processing.clock import overdue_companies

    options = file_options(layout, market, as_of, dates, decimal, scale, encoding, sheet)
    report, now = Report(), time.time_ns() // 1000
    feed = Feed(None, report.note, report.progress)
    rows = enumerate(report.each(files, lambda name: feed.read(name, options)))
    # An entry's position carries its row, so that no row need be kept for a dead letter's sake.
    entries = (Entry(f"{i} {row.number} {row.file}", row.event, now) for i, row in rows)
    final: dict[tuple[str, str, int], bytes] = {}
    sandbox = Sandbox(GRAPH, chosen_universe(universe))
    for outcome in sandbox.run(entries):
        for letter in outcome.dead:
            _, number, file = letter.entry.position.split(" ", 2)
            report.problem(Problem(file, int(number), letter.reason))
        for signal in outcome.signals:
            if not stream or signal.stream in stream:
                unmerged = len(final) if signal.stream == "alert" else 0
                final[signal.stream, signal.subject, unmerged] = signal.body
    if overdue := overdue_companies(sandbox.state, now):
        complain(
            f"note: concluded cases that are old enough to archive still count, for "
            f"{', '.join(overdue[:5])}{'...' if overdue[5:] else ''}. Only an esg.clock.ticked "
            "event ages them: add one with today's date"
        )
    bodies = [body for _, body in sorted(final.items())]
    if as_json:
        for body in bodies:
            print_json(body)
    elif bodies or not report.refused:
        signals = map(json.decode, bodies)
        print_table(
            ("stream", "subject", "result"),
            ((stream_of(s), s["subject"], with_flags(stream_of(s), s["data"])) for s in signals),
        )
    report.finish()


def template(
    name: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="An event type, or a vendor's layout.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print the header of an event type's table, or a layout's mapping. Alone, list them."""
    from messages.events import EVENT_TYPES
    from worker.feeds.mapping import plain, recognition

    layouts = recognition.built_in()
    if name is None:
        listed = [(name, match.layout.title) for name, match in layouts.items()]
        listed += [(name, ", ".join(plain.template(name))) for name in EVENT_TYPES]
        if not as_json:
            return print_table(("layout", "holds"), ((n, text[:110]) for n, text in listed))
        for layout, holds in listed:
            print_json({"layout": layout, "holds": holds})
    elif known := recognition.event_type(name):
        columns = plain.template(known)
        print_json({"type": known, "columns": columns}) if as_json else say(",".join(columns))
    elif name in layouts:
        mapping = layouts[name].text
        print_json({"layout": name, "mapping": mapping}) if as_json else print(mapping, end="")
    else:
        raise typer.BadParameter(unknown("event type", name, [*EVENT_TYPES, *layouts]))
    return None


COMMANDS = (publish, score, template)
