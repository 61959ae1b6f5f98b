"""Turn files into their final signals in this process, with no server."""

import time

from msgspec import json

from worker.cli.file_options import Files, with_file_options
from worker.cli.file_report import FileReport
from worker.cli.options import Json, StreamFilter, Universe, chosen_universe
from worker.cli.terminal import complain, print_json, print_table
from worker.engine.intake import Entry
from worker.engine.sandbox import Sandbox
from worker.feeds import Options, Problem
from worker.feeds.delivery.feed import Feed
from worker.methodologies.graph import GRAPH
from worker.processing.clock import overdue_companies
from worker.reports.text.summaries import stream_of, with_flags
from worker.reports.text.words import some


@with_file_options
def run(
    files: Files,
    stream: StreamFilter = None,
    *,
    options: Options,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    report, now = FileReport(), time.time_ns() // 1000
    feed = Feed(None, report.note, report.progress)
    rows = enumerate(report.each(files, lambda name: feed.read(name, options)))
    # Each position holds the file and the row number, so a refusal can be traced to its row.
    entries = (Entry(f"{i} {row.number} {row.file}", row.event, now) for i, row in rows)
    final: dict[tuple[str, str, int], bytes] = {}
    sandbox = Sandbox(GRAPH, chosen_universe(universe))
    for outcome in sandbox.run(entries):
        for letter in outcome.dead:
            _, number, file = letter.entry.position.split(" ", 2)
            report.problem(Problem(file, int(number), letter.reason))
        for signal in outcome.signals:
            if not stream or signal.stream in stream:
                # Keep every alert and notice. On other streams, keep a subject's newest signal.
                serial = len(final) if signal.stream in ("alert", "notice") else 0
                final[signal.stream, signal.subject, serial] = signal.body
    if overdue := overdue_companies(sandbox.state, now):
        complain(
            f"note: concluded cases that are old enough to archive still count, for "
            f"{some(overdue, 5)}. Only an esg.clock.ticked event ages them: add one with "
            "today's date"
        )
    bodies = [body for _, body in sorted(final.items())]
    if as_json:
        print_json(*bodies)
    elif bodies or not report.refused:
        signals = [(stream_of(one), one) for one in map(json.decode, bodies)]
        lines = ((name, one["subject"], with_flags(name, one["data"])) for name, one in signals)
        print_table(("stream", "subject", "result"), lines)
    report.finish()
