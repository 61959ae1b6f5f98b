"""Builds an export's tables from the latest signals, or from the signals known at a given time."""

from collections.abc import Sequence
from datetime import datetime

from messages.signals import parse_signal
from worker.audit.past import all_as_of
from worker.engine.facts import value_of
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.reports.export.tables import ExportTable, TableBuilder, stream_of
from worker.store.store import Store


def tables(store: Store, wanted: Sequence[str], as_of: datetime | None = None) -> list[ExportTable]:
    """The tables with these names, each in order of subject."""
    streams = set(map(stream_of, wanted))
    if as_of:
        signals = {stream: all_as_of(store, stream, as_of) for stream in streams}
    else:
        _, stored = store.fetch_together({latest(stream).name: None for stream in streams})
        signals = {
            stream: [body for _, body in sorted(stored[latest(stream).name].items()) if body]
            for stream in streams
        }
    names, built = company_names(store), []
    for name in wanted:
        builder, parsed = TableBuilder([name], names), map(parse_signal, signals[stream_of(name)])
        built.append(builder.table(name, [row for one in parsed for row in builder.rows(one)]))
    return built


def company_names(store: Store) -> dict[str, str | None]:
    """Return each company's current name. Signals hold no names, so past exports use these too."""
    return {key: value_of(fields, "name") for key, fields in State(store).all(COMPANIES).items()}
