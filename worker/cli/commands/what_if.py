"""Show what events or a policy would change, and commit nothing."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from worker.audit import what_if as audit
from worker.cli import policy_file
from worker.cli.connection import open_store
from worker.cli.effects import print_crossings, print_effects
from worker.cli.file_options import with_file_options
from worker.cli.file_report import FileReport
from worker.cli.options import Json, StreamFilter, Universe
from worker.cli.terminal import complain, print_json, say
from worker.feeds import Options, Problem, Row
from worker.feeds.delivery.feed import Feed
from worker.feeds.options import is_toml
from worker.formulas.counting import counted
from worker.reports.text.words import by_name


@with_file_options
def run(
    files: Annotated[
        list[str] | None, typer.Argument(help="Events, vendor files or a policy .toml; - is stdin.")
    ] = None,
    policy: Annotated[
        Path | None, typer.Option(help="A policy file, applied before the other files.")
    ] = None,
    stream: StreamFilter = None,
    *,
    options: Options,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if not (files or policy):
        raise typer.BadParameter("expected a file of events, or --policy FILE")
    report, rows = FileReport(), _policy_rows(policy) if policy else []
    with open_store(universe) as store:
        feed = Feed(store, report.note, report.progress)
        rows += report.each(
            files or [],
            lambda name: _policy_rows(Path(name)) if is_toml(name) else feed.read(name, options),
        )
        outcome = audit.what_if(store, [row.event for row in rows])
    effects = [effect for effect in outcome.effects if not stream or effect.stream in stream]
    if as_json:
        print_json(*effects)
    else:
        _print(effects, outcome)
    if outcome.waiting:
        complain(
            f"note: applied first: {counted(outcome.waiting, 'event')} that no worker has reached"
        )
    for refusal in outcome.refused:
        row = rows[refusal.index]
        report.problem(Problem(row.file, row.number, refusal.reason))
    report.finish()


def _print(effects: list[audit.Effect], outcome: audit.WhatIf) -> None:
    """Print the effects, then the crossed thresholds and totals, so that those stay in view."""
    crossings = [asdict(effect) for effect in outcome.effects if effect.crosses]
    print_effects(effects)
    print_crossings(crossings)
    counts = by_name(Counter(effect.stream for effect in outcome.effects))
    repeats = f", already applied {outcome.duplicates:,}" if outcome.duplicates else ""
    say(
        f"Events: {outcome.applied:,}{repeats}. Would change: {counts or 'nothing'}. "
        f"Thresholds crossed: {len(crossings):,}. Nothing was committed."
    )


def _policy_rows(path: Path) -> list[Row]:
    return [Row(str(path), 0, policy_file.read(path).to_json().encode())]
