"""Keeps an issuer apart from the company whose ticker it shows, until a person has decided."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from worker.feeds.matching import ric
from worker.feeds.matching.directory import Directory
from worker.feeds.matching.evidence import Description, Finding
from worker.feeds.matching.moving import SOURCE, Mover, RawEvent, Trait
from worker.feeds.matching.names import name_key
from worker.feeds.rows import COMPANY_UPDATED, MATCH_QUESTIONED


class Displaced(NamedTuple):
    """An issuer that came first, and took a ticker that a better source gives to another."""

    subject: str
    description: Description
    question: dict[str, Any]
    # The subject under which the issuer's rows waited, if they described no company.
    waited_as: str | None = None


def ask(
    company: str, finding: Finding, name: str, market: str | None, ticker: str
) -> dict[str, Any]:
    """The data of the event that says why an issuer is not given a company's ticker."""
    verdict, why = finding
    stated = {"company": company, "verdict": verdict, "name": name, "market": market}
    return stated | {"ticker": ticker, "evidence": why or "a person has decided so"}


def disputed(directory: Directory, subject: str) -> dict[str, Any] | None:
    """The question about a ticker that this subject showed, if there is one."""
    if subject not in directory.questions:
        return None
    questions = directory.questions[subject].values()
    return next((one.value for one in questions if one.value.get("ticker")), None)


def is_held(directory: Directory, subject: str, question: dict[str, Any] | None) -> bool:
    """Whether a subject's rows must count for no company until a person decides."""
    if not question or question["verdict"] != "doubtful":
        return False
    return (
        not directory.company(subject).market
        and directory.decided(subject, question["company"]) is None
    )


def restated(data: RawEvent, question: dict[str, Any], *, held: bool) -> RawEvent:
    """A company's details without the disputed ticker. If `held`, with no market, so unscored."""
    data = {"market": question["market"]} | data
    if held:
        del data["market"]

    def is_disputed(kind: str | None, code: str | None) -> bool:
        shown = ric.split(code or "").ticker if kind == "ric" else kind == "ticker" and code
        return bool(shown == question["ticker"])

    if ids := data.pop("ids", None):
        data["ids"] = {kind: code for kind, code in ids.items() if not is_disputed(kind, code)}
    if ids := data.pop("other_ids", None):
        data["other_ids"] = {c: kind for c, kind in ids.items() if not is_disputed(kind, c)}
    return data


def displace(issuer: Displaced, directory: Directory, mover: Mover) -> Iterator[RawEvent]:
    """The events that give a displaced issuer its own subject."""
    subject, description, question, waited_as = issuer
    held = is_held(directory, subject, question)
    name = Trait(description.source, "name", name_key(description.name))
    restate = partial(restated, question=question, held=held)
    if waited_as:
        moves = list(mover.take_source(subject, waited_as, description.source))
    else:
        moves = list(mover.displace(subject, question["company"], name, restate))
    if moves:
        # The question gets an id like a copy of the first row, so undoing that file retracts it.
        first, asked = moves[0], mover.new_event(subject, MATCH_QUESTIONED, question)
        yield mover.copy(asked, "review", source=first["source"], id=first["id"])
        yield from moves


def carry_out(subject: str, directory: Directory, mover: Mover) -> Iterator[RawEvent]:
    """The events that move a subject's facts as the decisions about the subject require."""
    known, question = directory.company(subject), disputed(directory, subject)
    merger, wanted = known.fields.get("merged_into"), directory.same_as(subject)
    if merger and merger.source != SOURCE:
        return
    held = is_held(directory, subject, question)
    if merger and merger.value != wanted:
        restate = partial(restated, question=question, held=held) if question else dict
        yield from mover.split(subject, merger.value, restate)
    elif wanted:
        yield from () if merger else mover.join(subject, wanted)
    elif question and known.fields and not (held or known.market):
        yield mover.new_event(
            subject, COMPANY_UPDATED, {"market": question["market"]}, esgpriority=1
        )
