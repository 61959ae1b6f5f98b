"""Repair the stored state from the event log, and correct any signal that differs."""

from worker.audit import rebuild as audit
from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say


def run(universe: Universe = None, as_json: Json = False) -> None:
    with open_store(universe) as store:
        done = audit.rebuild(store)
    if as_json:
        print_json(done)
    elif not done.changed:
        say("Nothing to repair: the store is what the log gives.")
    else:
        for what, counts in (
            ("Rows repaired", done.rows),
            ("Signals corrected", done.signals),
            ("Signals sent again", done.resent),
        ):
            listed = ", ".join(f"{name} {count:,}" for name, count in counts.items())
            say(f"{what}: {sum(counts.values()):,}" + (f" ({listed})" if listed else ""))
