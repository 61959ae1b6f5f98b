"""List the files and batches that were sent and what they moved, or show one in detail."""

from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe, chosen_universe
from worker.cli.terminal import complain, print_json, print_table, say
from worker.deliveries import inbox_files, listing
from worker.deliveries.wording import heading, impact_lines, in_short, state_of
from worker.formulas.counting import counted

_COLUMNS = ("id", "time", "via", "name", "by", "events", "applied", "refused", "state", "moved")


def run(
    delivery: Annotated[
        str | None, typer.Argument(help="An id, or a file's name for its latest delivery.")
    ] = None,
    count: Annotated[int, typer.Option("--count", "-n", min=1, help="How many to list.")] = 20,
    held: Annotated[bool, typer.Option("--held", help="List the inbox's held files.")] = False,
    approve: Annotated[
        str | None, typer.Option(metavar="NAME", help="Let the inbox send this held file.")
    ] = None,
    reject: Annotated[
        str | None, typer.Option(metavar="NAME", help="Set this held file aside unsent.")
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if sum(map(bool, (delivery, held, approve, reject))) > 1:
        raise typer.BadParameter("expected only one of a delivery, --held, --approve and --reject")
    if approve:
        inbox_files.approve(chosen_universe(universe), approve)
        return complain(f"Approved {approve}. The inbox sends it next.")
    if reject:
        inbox_files.reject(chosen_universe(universe), reject)
        return complain(f"Rejected {reject}.")
    if held:
        return _print_held(chosen_universe(universe), count, as_json=as_json)
    with open_store(universe) as store:
        if delivery:
            found = listing.detail(store, delivery)
            return print_json(found) if as_json else _print_detail(found)
        listed = listing.recent(store, count)
    return print_json(*listed) if as_json else print_table(_COLUMNS, map(_row, listed))


def _row(one: listing.Delivery) -> tuple[object, ...]:
    moved = one.moved
    refused = (one.file.refused if one.file else 0) + (moved.refused if moved else 0)
    about = one.id, f"{one.time[:19]}Z", one.via, one.name or one.place or None, one.by or None
    counts = one.events, moved and moved.applied, refused
    return *about, *counts, state_of(one), moved and in_short(moved)


def _print_detail(found: listing.Detail) -> None:
    one = found.delivery
    say(heading(one))
    say(f"State: {state_of(one)}" + (f", at {one.undone.time}." if one.undone else "."))
    if one.name and (file := one.file):
        say(f"{counted(file.rows, 'row')}: {file.refused:,} refused, {file.skipped:,} skipped.")
    if not (one.moved and found.impact):
        return say(f"{counted(one.events, 'event')}, which the workers have not finished yet.")
    say(
        f"{counted(one.events, 'event')}: {one.moved.applied:,} applied, "
        f"{one.moved.repeated:,} repeated, {one.moved.refused:,} refused."
    )
    for reason in found.refusals:
        say(f"  refused: {reason}")
    return say(*impact_lines(found.impact))


def _print_held(universe: str, count: int, *, as_json: bool) -> None:
    files = inbox_files.inbox_files(universe, "held", count)
    for file in files:
        if as_json:
            print_json(file)
        else:
            say(f"{file.name}, held since {file.time}")
            say(*(f"  {line}" for line in file.report.splitlines()))
    if not files:
        complain("No file is held in the folder that ESG_INBOX names.")
