"""Writes a set of alerts and notices as one message."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from messages.signals import NoticeSignal, Signal
from worker.reports.text.summaries import summary
from worker.reports.text.words import amount, fixed, plain, sentence_case

# The most urgent come first.
_HEADINGS = {
    "excluded": "Excluded",
    "score_lost": "Lost their score",
    "discount_rule_changed": "Changed discount rule",
    "alert": "Controversies",
    "readmitted": "No longer excluded",
    "minimum_moved": "Market minimums",
}
_ALERT_NOTES = {
    "negative_list_review": "Consider it for the negative list.",
    "deduction_at_floor": "The floor hides part of the deduction.",
    "retracted": "An event of this case was retracted.",
    "late_event": "Newer news of this case had already come.",
}


class Message(NamedTuple):
    """An e-mail or chat message."""

    title: str
    body: str


def compose(signals: Sequence[Signal], names: Mapping[str, str | None], scope: str) -> Message:
    """Write one message. `names` gives companies' names, and `scope` is a portfolio or universe."""
    sections: dict[str, list[str]] = {}
    for signal in signals:
        kind = signal.data.kind if isinstance(signal.data, NoticeSignal) else "alert"
        name = f" ({names[signal.subject]})" if names.get(signal.subject) else ""
        heading = plain(f"{signal.subject}{name}, {signal.time:%Y-%m-%d %H:%M} UTC")
        sections.setdefault(kind, []).append(f"- {heading}\n  {plain(_sentence(signal))}")
    kinds = [*(kind for kind in _HEADINGS if kind in sections), *sections.keys() - _HEADINGS.keys()]
    titles = {kind: _HEADINGS.get(kind, kind) for kind in kinds}
    if len(signals) == 1:
        gist = f"{titles[kinds[0]].lower()}: {signals[0].subject}"
    else:
        gist = ", ".join(f"{titles[kind].lower()}: {len(sections[kind])}" for kind in kinds)
    body = "\n\n".join("\n".join([titles[kind], *sections[kind]]) for kind in kinds)
    return Message(plain(f"ESG signals for {scope} - {gist}"), body)


def _sentence(signal: Signal) -> str:
    data = signal.data
    if isinstance(data, NoticeSignal):
        old, new = (one.get("adjusted_target_price") for one in (data.before or {}, data.after))
        if old is None or new is None:
            return data.why
        prices = f"{fixed(old, 2)} -> {amount(new, data.after['currency'], 2)}"
        return f"{data.why} Target price {prices}"
    notes = (note for flag, note in _ALERT_NOTES.items() if flag in data.flags)
    return "  ".join([sentence_case(summary("alert", data.model_dump())), *notes])
