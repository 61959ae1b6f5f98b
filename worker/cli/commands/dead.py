"""List refused events with their reasons, or send them again."""

import re
from typing import Annotated

import typer

from messages.errors import EsgError, shorten
from worker.cli.connection import open_store
from worker.cli.options import Json, Timeout, Universe, Wait
from worker.cli.terminal import complain, print_json, say
from worker.feeds.delivery.receipts import refusals_among
from worker.formulas.counting import counted
from worker.store import dead_letters
from worker.store.store import Store


def run(
    retry: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Send this one again; repeatable.")
    ] = None,
    retry_all: Annotated[bool, typer.Option("--retry-all", help="Send them all again.")] = False,
    wait: Wait = False,
    timeout: Timeout = 30,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    for letter_id in retry or ():
        if not re.fullmatch(r"[0-9]{1,19}-[0-9]{1,19}", letter_id):
            raise typer.BadParameter(f"{shorten(letter_id)} is not an id that `esg dead` lists")
    with open_store(universe) as store:
        if retry or retry_all:
            ids = retry or [letter.id for letter in dead_letters.read(store)]
            _retry(store, ids, timeout if wait else None, as_json=as_json)
            return
        for letter in dead_letters.read(store):
            event = letter.event.decode(errors="backslashreplace")
            if as_json:
                print_json(letter._asdict() | {"event": event})
            else:
                say(f"{letter.id}  {letter.reason}")
                say(f"    {event[:300]}{'...' if len(event) > 300 else ''}")


def _retry(store: Store, ids: list[str], timeout: float | None, *, as_json: bool) -> None:
    moved = {letter_id: dead_letters.retry(store, letter_id) for letter_id in dict.fromkeys(ids)}
    positions = [position for position in moved.values() if position]
    again = [] if timeout is None else refusals_among(store, positions, timeout)
    if as_json:
        print_json({"retried": len(positions), "refused": len(again)})
    else:
        say(f"Sent {counted(len(positions), 'dead letter')} again.")
    for reason in again:
        complain(f"refused again: {reason}")
    if gone := [letter_id for letter_id, position in moved.items() if not position]:
        raise EsgError(f"no such dead letter: {', '.join(gone)}")
    if again:
        raise typer.Exit(1)
