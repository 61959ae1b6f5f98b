"""Say what changed since a date, and why: rules crossed, exclusions, cases and large moves."""

from datetime import datetime
from typing import Annotated

import typer

from messages.errors import EsgError
from worker.audit.past import parse_moment
from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, say
from worker.reports.desk.cases import CaseChange
from worker.reports.desk.changes import MOVES, Change, Changes, changes
from worker.reports.desk.period import parse_start
from worker.reports.text.desk_words import HEADINGS, result_words
from worker.reports.text.flags import labels
from worker.reports.text.summaries import case_details, percent, summary

_MOST_NAMED = 20


def run(
    since: Annotated[
        str,
        typer.Option(metavar="WHEN", help="The start of a date in UTC, or a time with its offset."),
    ],
    until: Annotated[
        str | None, typer.Option(metavar="WHEN", help="The end of a date, or a time. Default: now.")
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the companies that it holds now.")
    ] = None,
    moves: Annotated[int, typer.Option(min=0, help="How many other moves to list.")] = MOVES,
    full: Annotated[bool, typer.Option("--full", help="List every move and new score.")] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    try:
        start, end = parse_start(since), None if until is None else parse_moment(until)
    except EsgError as error:
        raise typer.BadParameter(str(error)) from None
    with open_store(universe) as store:
        found = changes(store, start, end, portfolio=portfolio, moves=None if full else moves)
    print_json(found) if as_json else _print(found, full=full)


def _print(found: Changes, *, full: bool) -> None:
    scope = f" in {found.portfolio}" if found.portfolio else ""
    end = f" until {_when(found.until)}" if found.until else ""
    say(f"Changes{scope} since {_when(found.since)}{end}")
    if found.portfolio_after:
        before = found.portfolio_before
        say(f"  before  {summary('portfolio', before) if before else 'no holdings'}")
        say(f"  after   {summary('portfolio', found.portfolio_after)}")
        say(f"  cause   {found.portfolio_why}")
    entries: list[Change | CaseChange] = [*found.companies, *found.cases]
    for kind, heading in HEADINGS.items():
        listed = [one for one in entries if one.kind == kind]
        omitted = found.moves_omitted if kind == "moved" else 0
        if listed or omitted:
            say()
            say(f"{heading} ({len(listed):,}{f' of {len(listed) + omitted:,}' if omitted else ''})")
        if kind == "newly_scored" and listed[_MOST_NAMED:] and not full:
            named = ", ".join(one.company for one in listed[:_MOST_NAMED])
            say(f"  {named} and {len(listed) - _MOST_NAMED:,} more (--full lists them)")
            continue
        for one in listed:
            held = None if one.weight is None else f"{percent(one.weight, 2)} held"
            say("  " + "  ".join(filter(None, (one.company, one.name, held, one.time[:10]))))
            _print_change(one) if isinstance(one, Change) else _print_case(one)
        if omitted:
            say(f"  and {omitted:,} more (--full lists them)")
    if not (entries or found.moves_omitted):
        say("No company's score, rule, target price or case has changed.")


def _when(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}"


def _print_change(one: Change) -> None:
    say(f"    before  {result_words(one.before)}{' (its first score)' if one.is_new else ''}")
    if one.between:
        say(f"    then    {result_words(one.between)}")
    # The flags of a company without a score say why it has none.
    reasons = f"  [{labels(one.flags)}]" if one.flags and one.after.risk is None else ""
    say(f"    after   {result_words(one.after)}{reasons}")
    say(f"    cause   {one.why}")


def _print_case(one: CaseChange) -> None:
    headline = f' "{one.case["headline"]}"' if one.case["headline"] else ""
    say(f"    case    {one.case['case_id']}{headline}: {case_details(one.case)}")
    scored = one.esg_before is not None and one.esg_after is not None
    effect = f"ESG {one.esg_before} -> {one.esg_after}" if scored else "none, as it has no score"
    review = ". Consider it for the negative list" if "negative_list_review" in one.flags else ""
    say(f"    effect  {effect}{review}")
    if "retracted" in one.flags:
        say(f"    cause   {one.why}")
