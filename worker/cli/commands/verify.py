"""Replay the event log, and compare it with every stored result and signal."""

import typer

from messages.errors import shorten
from worker.audit import verify as audit
from worker.audit.verify import Difference, Verification
from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say
from worker.formulas.counting import counted

_MOST_DIFFERENCES = 20
_MOST_FIELDS = 6


def run(universe: Universe = None, as_json: Json = False) -> None:
    with open_store(universe) as store:
        found = audit.verify(store)
    (print_json if as_json else _print_verification)(found)
    if found.differences:
        raise typer.Exit(1)


def _print_verification(found: Verification) -> None:
    by_key: dict[str, list[Difference]] = {}
    for difference in found.differences:
        if difference.kind != "version":
            by_key.setdefault(difference.key, []).append(difference)
    for key, differences in by_key.items():
        say(*map(_difference, differences[:_MOST_DIFFERENCES]))
        if len(differences) > _MOST_DIFFERENCES:
            say(f"{key}: {len(differences) - _MOST_DIFFERENCES:,} more (--json lists them)")
    say(
        f"Replayed {counted(found.entries, 'event')} in {counted(found.commits, 'commit')}, and "
        f"compared {counted(found.rows, 'row')} and {counted(found.signals, 'signal')}."
    )
    if found.retracted:
        say(f"Retracted events, which the results leave out: {found.retracted:,}.")
    if found.rebuilt:
        lost = f" The queues had lost {found.lost_signals:,}." if found.lost_signals else ""
        say(
            f"The {found.sealed_signals:,} signals up to the rebuild or upgrade of "
            f"{found.rebuilt} were checked against its digest.{lost}"
        )
    say(_conclusion(found.differences))


def _conclusion(differences: list[Difference]) -> str:
    if not differences:
        return "No difference."
    if differences[0].kind == "version":
        return f"This universe {differences[0].problem}."
    if all(difference.kind == "index" for difference in differences):
        return f"Differences: {len(differences):,}. The results are right, but an index is not."
    if all(difference.kind == "result" for difference in differences):
        return (
            f"Differences: {len(differences):,}. The rows are right, but these signals went out "
            "under other rules. `esg rebuild --dry-run` shows the corrections, and `esg rebuild` "
            "sends them."
        )
    return f"Differences: {len(differences):,}. `esg rebuild` repairs them."


def _difference(difference: Difference) -> str:
    fields = [
        f"{shift.field or 'value'} is {shorten(shift.before)}, the log gives {shorten(shift.after)}"
        for shift in difference.shifts[:_MOST_FIELDS]
    ]
    name = "" if difference.name is None else f" {shorten(difference.name)}"
    parts = difference.key + name, difference.problem, "; ".join(fields)
    return ": ".join(filter(None, parts))
