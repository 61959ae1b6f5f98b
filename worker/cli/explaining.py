"""`esg explain` and `esg what-if`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from worker.cli import file_options as given
from worker.cli.file_report import Report
from worker.cli.moments import AsOf
from worker.cli.options import Json, StreamFilter, Universe, open_store
from worker.cli.terminal import complain, print_json, say

if TYPE_CHECKING:
    from worker.feeds import Row

Subject = Annotated[str, typer.Argument(help="A company, MARKET/sector, green bond or portfolio.")]


def explain(
    subject: Subject,
    stream: StreamFilter = None,
    as_of: AsOf = None,
    full: Annotated[bool, typer.Option("--full", help="List every peer and step.")] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Show how a subject's signals follow from the facts, step by step."""
    from worker.audit import explain as audit
    from worker.reports.text.derivations import lines

    with open_store(universe) as store:
        explanations = audit.explain(store, subject, stream or (), as_of=as_of, full=full)
    if as_json:
        for explanation in explanations:
            print_json(explanation)
        return
    for line in lines(explanations, full=full):
        say(line)


def what_if(
    files: Annotated[
        list[str] | None, typer.Argument(help="Events, vendor files or a policy .toml; - is stdin.")
    ] = None,
    policy: Annotated[
        Path | None, typer.Option(help="A policy file, applied before the other files.")
    ] = None,
    stream: StreamFilter = None,
    layout: given.Layout = None,
    market: given.Market = None,
    as_of: given.AsOf = None,
    dates: given.Dates = None,
    decimal: given.Decimal = None,
    scale: given.Scale = None,
    encoding: given.Encoding = None,
    sheet: given.Sheet = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """Show what events or a policy would change, and commit nothing."""
    from worker.audit import what_if as audit
    from worker.cli.effects import print_effects
    from worker.feeds import Problem
    from worker.feeds.delivery.feed import Feed
    from worker.feeds.options import is_toml

    if not (files or policy):
        raise typer.BadParameter("expected a file of events, or --policy FILE")
    options = given.file_options(layout, market, as_of, dates, decimal, scale, encoding, sheet)
    report, rows = Report(), _policy_rows(policy) if policy else []
    with open_store(universe) as store:
        feed = Feed(store, report.note, report.progress)
        rows += report.each(
            files or [],
            lambda name: _policy_rows(Path(name)) if is_toml(name) else feed.read(name, options),
        )
        outcome = audit.what_if(store, [row.event for row in rows])
    effects = [effect for effect in outcome.effects if not stream or effect.stream in stream]
    if as_json:
        for effect in effects:
            print_json(effect)
    else:
        print_effects(effects, outcome)
    if outcome.waiting:
        complain(f"note: {outcome.waiting:,} events that no worker has reached were applied first")
    for refusal in outcome.refused:
        row = rows[refusal.index]
        report.problem(Problem(row.file, row.number, refusal.reason))
    report.finish()


def _policy_rows(path: Path) -> list["Row"]:
    from worker.cli import policy_file
    from worker.feeds import Row

    return [Row(str(path), 0, policy_file.read(path).to_json().encode())]


COMMANDS = (explain, what_if)
