"""Words a set of alerts and notices as one message."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from messages.signals import AlertSignal, NoticeSignal, Signal
from worker.reports.text.escaping import plain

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
    "late_event": "Newer news of this case had already come.",
}


class Message(NamedTuple):
    title: str
    body: str


def compose(signals: Sequence[Signal], names: Mapping[str, str], scope: str) -> Message:
    """`names` gives companies' names by id, and `scope` is the portfolio or the universe."""
    sections: dict[str, list[str]] = {}
    for signal in signals:
        kind = signal.data.kind if isinstance(signal.data, NoticeSignal) else "alert"
        name = f" ({names[signal.subject]})" if signal.subject in names else ""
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
        prices = f"{old:,.2f} -> {new:,.2f} {data.after['currency'] or ''}"
        return f"{data.why} Target price {prices}".rstrip()
    assert isinstance(data, AlertSignal)
    kind = "good news" if data.positive else f"{data.severity.replace('_', ' ')} case"
    what = f"{kind} {data.case_id} in {data.pillar.upper()}"
    state = "had an event retracted" if "retracted" in data.flags else f"is {data.status}"
    parts = [f"{data.kind.capitalize()}: {what} {state}."]
    if data.headline:
        parts.append(f'"{data.headline}"')
    if data.esg_before is not None or data.esg_after is not None:
        before, after = (
            "none" if esg is None else esg for esg in (data.esg_before, data.esg_after)
        )
        parts.append(f"ESG {before} -> {after}.")
    return " ".join([*parts, *(note for flag, note in _ALERT_NOTES.items() if flag in data.flags)])
