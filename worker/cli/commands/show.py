"""Show the latest signals of a company, sector, green bond or portfolio."""

from datetime import datetime
from typing import Annotated, Any

import typer
from msgspec import json

from messages.errors import EsgError, shorten
from worker.audit import past
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, Universe
from worker.cli.portfolio_view import print_portfolio
from worker.cli.terminal import print_json, print_legend, print_table, say, width
from worker.methodologies.gpf.rules.scores import SCORES
from worker.reports.desk.company import (
    CompanyDetails,
    exclusion_words,
    inputs_words,
    override_words,
)
from worker.reports.desk.portfolio import portfolio
from worker.reports.desk.reading import Reader, read
from worker.reports.text.summaries import stream_of, with_flags
from worker.reports.text.words import labels
from worker.store import results
from worker.store.store import Store


def run(
    subject: Annotated[
        str | None,
        typer.Argument(help="A company, MARKET/sector or portfolio. Default: every company."),
    ] = None,
    as_of: AsOf = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    about = held = None
    with open_store(universe) as store:
        bodies = _bodies(store, subject, as_of)
        if as_json:
            print_json(*bodies)
            return
        signals = [(stream_of(signal), signal) for signal in map(json.decode, bodies)]
        if subject is not None and _is_current(store, as_of):
            about = read(store, CompanyDetails, subject)
            if any(name == "portfolio" and s["data"]["status"] != "removed" for name, s in signals):
                held = read(store, portfolio, subject)
    if held and len(signals) == 1:
        print_portfolio(held)
        return
    if about and about.name and (profile := about.profile):
        say(f"{about.id}  {about.name}  {profile.market or '-'}/{profile.sector or '-'}")
    _print_signals(signals, one_subject=subject is not None)
    if about:
        _print_judgements(about)
    # In a pipe, the list of all companies has no legend.
    if subject is not None or width():
        print_legend(flag for _, signal in signals for flag in signal["data"]["flags"])
    if held:
        say("")
        print_portfolio(held)


def _bodies(store: Store, subject: str | None, as_of: datetime | None) -> list[bytes]:
    """A subject's latest signal on each stream, or with no subject every company's score."""
    if subject is None:
        return (
            past.all_as_of(store, "score", as_of) if as_of else results.all_current(store, "score")
        )
    if bodies := past.as_of(store, subject, as_of) if as_of else results.current(store, subject):
        return bodies
    raise EsgError(_why_none(store, subject, as_of))


def _print_signals(signals: list[tuple[str, Any]], *, one_subject: bool) -> None:
    header = ["subject", "stream", "version", "since", "result"]
    # In a terminal, drop the seconds and the constant column, to leave room for the result.
    if on_screen := width():
        header.remove("subject" if one_subject else "stream")
    rows = []
    for stream, signal in signals:
        data, since = signal["data"], f"{signal['time'][:16]}Z" if on_screen else signal["time"]
        cells = {"subject": signal["subject"], "stream": stream, "version": data["version"]}
        cells |= {"since": since, "result": with_flags(stream, data)}
        rows.append([cells[column] for column in header])
    print_table(header, rows)


def _is_current(store: Store, as_of: datetime | None) -> bool:
    """Whether the stored rows match the signals. They do not for the past or an older store."""
    return not (as_of or store.version().outdated)


def _print_judgements(about: CompanyDetails) -> None:
    if about.exclusions or about.override:
        say("")
    if about.exclusions:
        say(f"Excluded: {exclusion_words(about.id, about.exclusions)}")
    if about.override:
        say(override_words(about.id, about.override))
    if about.inputs:
        say("", f"Valuation inputs: {inputs_words(about.inputs)}")


def _why_none(store: Store, subject: str, as_of: datetime | None) -> str:
    from worker.audit.explain import nothing_on

    if _is_current(store, as_of) and (score := Reader(store).get(SCORES, subject)):
        reasons = labels(score.summary.flags) or score.summary.status
        return f"{shorten(subject)} is known, but has never been scored: {reasons}"
    return nothing_on(store, subject, as_of=as_of)
