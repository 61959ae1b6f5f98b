"""Keeps an issuer apart from the company whose ticker it shows, until a person has decided."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from worker.feeds.matching import ric
from worker.feeds.matching.directory import Directory, value
from worker.feeds.matching.evidence import Description
from worker.feeds.matching.moving import SOURCE, Document, Mover
from worker.feeds.matching.names import name_key
from worker.feeds.rows import COMPANY_UPDATED, MATCH_QUESTIONED


class Displaced(NamedTuple):
    """An issuer that came first, and took a ticker that a better source gives to another."""

    subject: str
    description: Description
    question: dict[str, Any]


def disputed(directory: Directory, subject: str) -> dict[str, Any] | None:
    """The question about a ticker that this subject showed, if there is one."""
    questions = directory.questions.get(subject, {}).values()
    return next((one.value for one in questions if one.value.get("ticker")), None)


def is_held(directory: Directory, subject: str, question: dict[str, Any] | None) -> bool:
    """Whether a subject's rows must count for nobody."""
    if not question or question["verdict"] != "doubtful":
        return False
    has_market = value(directory.get(subject) or {}, "market")
    return not has_market and directory.decided(subject, question["company"]) is None


def restated(data: Document, ticker: str | None, *, held: bool) -> Document:
    """A company's details without a disputed ticker. With no market either, it is not scored."""
    data = {field: stated for field, stated in data.items() if not (held and field == "market")}

    def is_disputed(kind: str | None, code: str | None) -> bool:
        shown = ric.split(code or "").ticker if kind == "ric" else kind == "ticker" and code
        return bool(ticker) and shown == ticker

    if ids := data.pop("ids", None):
        data["ids"] = {kind: code for kind, code in ids.items() if not is_disputed(kind, code)}
    if ids := data.pop("other_ids", None):
        data["other_ids"] = {c: kind for c, kind in ids.items() if not is_disputed(kind, c)}
    return data


def displace(one: Displaced, directory: Directory, mover: Mover) -> Iterator[Document]:
    """The events that give a displaced issuer its own subject."""
    subject, description, question = one
    held = is_held(directory, subject, question)
    name = (description.source, "name", name_key(description.name))
    restate = partial(restated, ticker=question["ticker"], held=held)
    yield mover.own(subject, MATCH_QUESTIONED, question)
    yield from mover.displace(subject, question["company"], name, restate)


def carry_out(subject: str, directory: Directory, mover: Mover) -> Iterator[Document]:
    """The events that bring a subject's facts to where the decisions about it say they belong."""
    known, question = directory.get(subject) or {}, disputed(directory, subject)
    merger, wanted = known.get("merged_into"), directory.same_as(subject)
    if merger and merger.source != SOURCE:
        return
    if merger and merger.value != wanted:
        held = is_held(directory, subject, question)
        restate = partial(restated, ticker=question["ticker"] if question else None, held=held)
        yield from mover.split(subject, merger.value, restate)
    elif wanted:
        yield from () if merger else mover.join(subject, wanted)
        return
    is_released = question and directory.decided(subject, question["company"]) is False
    if question and is_released and not value(known, "market") and known.keys() - {"merged_into"}:
        data = {"market": question["market"]}
        yield mover.own(subject, COMPANY_UPDATED, data, esgpriority=1)
