"""List the doubtful and suggested matches of issuers, or decide one."""

import getpass
from dataclasses import asdict
from typing import Annotated

import typer

from messages.errors import EsgError, shorten
from worker.cli.connection import open_store
from worker.cli.options import Json, Timeout, Universe, Wait
from worker.cli.terminal import print_json, say
from worker.feeds.delivery.receipts import refusals_among
from worker.feeds.matching import review
from worker.reports.text.summaries import decision_words
from worker.store.store import Store


def run(
    subject: Annotated[str | None, typer.Argument(help="The subject to show or decide.")] = None,
    company: Annotated[
        str | None, typer.Argument(help="The company that it may be. Default: the one listed.")
    ] = None,
    same: Annotated[
        bool | None, typer.Option("--same/--different", help="Decide: one issuer, or two.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="Who decides. Default: your login name.")] = None,
    reason: Annotated[str | None, typer.Option(help="Why, for the record.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list refused and decided matches.")
    ] = False,
    wait: Wait = False,
    timeout: Timeout = 30,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if same is None and (by or reason):
        raise typer.BadParameter("--by and --reason go with --same or --different")
    with open_store(universe) as store:
        if same is None:
            found = _about(store, subject, company)
            _show([m for m in found if m.is_open or everything or subject], as_json=as_json)
            return
        if subject is None:
            raise typer.BadParameter("name the subject to decide, as `esg review` lists it")
        company = company or _only_candidate(store, subject)
        by = by or getpass.getuser()
        positions = review.decide(store, subject, company, same=same, by=by, reason=reason)
        if wait and (refused := refusals_among(store, positions, timeout)):
            raise EsgError(f"the workers refused a part of the decision: {'; '.join(refused)}")
    if as_json:
        decided = {"subject": subject, "company": company, "same": same, "by": by}
        print_json(decided | {"events": len(positions)})
    else:
        say(decision_words(subject, company, by, same=same))


def _about(store: Store, subject: str | None, company: str | None) -> list[review.Match]:
    named = {subject, company} - {None}
    return [one for one in review.matches(store) if named <= {one.subject, one.company}]


def _only_candidate(store: Store, subject: str) -> str:
    found = _about(store, subject, None)
    candidates = [one.company for one in found if one.subject == subject]
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise EsgError(f"{subject} may be {' or '.join(candidates)}: name one after it")
    hint = f". Did you mean {shorten(found[0].subject)}?" if found else ""
    raise EsgError(f"no match is listed for {shorten(subject)}: name its company after it{hint}")


def _show(found: list[review.Match], *, as_json: bool) -> None:
    if as_json:
        print_json(*map(asdict, found))
        return
    for one in found:
        say(f"{one.verdict}{', held' if one.held else ''}: {one.subject}")
        say(f"    may be    {one.company}{f' ({one.company_name})' if one.company_name else ''}")
        say(f"    evidence  {one.evidence}")
        if decision := one.decision:
            outcome = "the same issuer" if decision.same else "different issuers"
            why = f": {decision.reason}" if decision.reason else ""
            say(f"    decided   {outcome}, by {decision.by} at {decision.time}{why}")
    waiting = sum(one.is_open for one in found)
    how = " Decide with: esg review SUBJECT --same, or --different." if waiting else ""
    say(f"Matches that await a decision: {waiting:,}.{how}")
