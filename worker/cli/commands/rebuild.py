"""Repair the stored state from the event log, and correct any signal that differs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from worker.audit import rebuild as audit
from worker.audit.preview import RebuildPreview, preview
from worker.cli import policy_file
from worker.cli.connection import open_store
from worker.cli.effects import print_crossings, print_effects
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say
from worker.reports.text.words import by_name


def run(
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the corrections, and change nothing.")
    ] = False,
    policy: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --dry-run: as if this policy were applied first."),
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if policy and not dry_run:
        raise typer.BadParameter("--policy needs --dry-run. `esg policy --apply` applies a policy")
    change = policy_file.read(policy).to_json().encode() if policy else None
    with open_store(universe) as store:
        if dry_run:
            (print_json if as_json else _print_preview)(preview(store, change))
        else:
            (print_json if as_json else _print_rebuild)(audit.rebuild(store))


def _print_rebuild(done: audit.Rebuild) -> None:
    if not done.changed:
        say("Nothing to repair: the store is what the log gives.")
        return
    if done.upgraded:
        say("Upgraded the rows of an earlier release. Its workers can no longer write here.")
    say(f"Rows repaired: {_counted(done.rows)}")
    say(f"Signals corrected: {_counted(done.signals)}")
    say(f"Signals sent again: {_counted(done.resent)}")


def _print_preview(found: RebuildPreview) -> None:
    print_crossings(found.crossings)
    print_effects(found.corrections)
    say(f"Signals to correct: {_counted(found.signals)}")
    say(f"Signals to send again: {_counted(found.resent)}")
    say(f"Thresholds crossed: {len(found.crossings):,}. Nothing was changed.")
    if found.needs_upgrade:
        say(
            "`esg rebuild` would also upgrade the store, which stops the earlier release's workers."
        )


def _counted(counts: Mapping[str, int]) -> str:
    return f"{sum(counts.values()):,}" + (f" ({by_name(counts)})" if counts else "")
