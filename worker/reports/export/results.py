"""Reads the signals for an export: the latest ones, or those known at a given time."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from worker.audit.past import all_as_of
from worker.engine.facts import value_of
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.store import Store


class Results(NamedTuple):
    """The signals to export, with the names of their companies."""

    # By stream, each subject's latest signal, in order of subject.
    signals: Mapping[str, Sequence[bytes]]
    # By company. A name is no part of a signal, so it is always today's.
    names: Mapping[str, str | None]


def read(store: Store, streams: Collection[str], as_of: datetime | None = None) -> Results:
    if as_of:
        signals = {stream: all_as_of(store, stream, as_of) for stream in streams}
    else:
        _, rows = store.fetch_together({latest(stream).name: None for stream in streams})
        signals = {
            stream: [body for _, body in sorted(rows[latest(stream).name].items()) if body]
            for stream in streams
        }
    return Results(signals, company_names(store))


def company_names(store: Store) -> dict[str, str | None]:
    return {key: value_of(fields, "name") for key, fields in State(store).all(COMPANIES).items()}
