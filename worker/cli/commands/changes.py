"""Say what changed since a date, and why: rules crossed, exclusions, cases and large moves."""

from datetime import datetime
from typing import Annotated

import typer

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe, moment
from worker.cli.terminal import print_json, say
from worker.reports.desk.changes import HEADINGS, MOVES, CaseChange, Change, Changes, changes
from worker.reports.text.summaries import case_words, result_words, summary
from worker.reports.text.words import labels, percent

_MOST_NEW = 20


def run(
    since: Annotated[
        datetime, moment("The start of a date in UTC, or a time with its offset.", starts=True)
    ],
    until: Annotated[datetime | None, moment("The end of a date, or a time. Default: now.")] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the companies that it holds now.")
    ] = None,
    moves: Annotated[int, typer.Option(min=0, help="How many other moves to list.")] = MOVES,
    full: Annotated[bool, typer.Option("--full", help="List every move and new score.")] = False,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    parts = {"moved": slice(moves)} | ({} if as_json else {"newly_scored": slice(_MOST_NEW)})
    with open_store(universe) as store:
        found = changes(store, since, until, portfolio=portfolio, parts=None if full else parts)
    print_json(found) if as_json else _print(found)


def _print(found: Changes) -> None:
    scope = f" in {found.portfolio}" if found.portfolio else ""
    end = f" until {_when(found.until)}" if found.until else ""
    say(f"Changes{scope} since {_when(found.since)}{end}")
    if found.portfolio_after:
        before = found.portfolio_before
        say(f"  before  {summary('portfolio', before) if before else 'no holdings'}")
        say(f"  after   {summary('portfolio', found.portfolio_after)}")
        say(f"  cause   {found.portfolio_why}")
    for kind, total in found.totals.items():
        listed = found.listed(kind)
        more = (
            f"and {total - len(listed):,} more (--full lists them)" if total > len(listed) else ""
        )
        say("", f"{HEADINGS[kind]} ({total:,})")
        if kind == "newly_scored" and more:
            say(f"  {', '.join(one.company for one in listed)} {more}")
            continue
        for one in listed:
            held = None if one.weight is None else f"{percent(one.weight, 2)} held"
            say("  " + "  ".join(filter(None, (one.company, one.name, held, one.time[:10]))))
            _print_change(one) if isinstance(one, Change) else _print_case(one)
        if more:
            say(f"  {more}")
    if not found.totals:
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
    say(f"    case    {case_words(one.case)}")
    scored = one.esg_before is not None and one.esg_after is not None
    effect = f"ESG {one.esg_before} -> {one.esg_after}" if scored else "none, as it has no score"
    review = ". Consider it for the negative list" if "negative_list_review" in one.flags else ""
    say(f"    effect  {effect}{review}")
    if "retracted" in one.flags:
        say(f"    cause   {one.why}")
