"""Prints what a what-if or a rebuild would change."""

from collections.abc import Mapping, Sequence
from typing import Any

from worker.audit.preview import Correction
from worker.audit.values import Shift
from worker.audit.what_if import Effect
from worker.cli.terminal import print_table, say
from worker.reports.text.derivations import figure
from worker.reports.text.summaries import with_flags

_CROSSING = ("esg", "adjustment_bps", "adjusted_target_price")


def print_effects(effects: Sequence[Effect | Correction]) -> None:
    if effects:
        rows = ((effect.stream, effect.subject, _describe(effect)) for effect in effects)
        print_table(("stream", "subject", "change"), rows)
        say("")


def print_crossings(crossings: Sequence[Mapping[str, Any]]) -> None:
    """Print the companies that change rule. Each has a `subject`, a `before` and an `after`."""
    if crossings:
        header = ("crosses a threshold", "rule", "ESG", "bps", "adjusted target")
        print_table(header, map(_crossing, crossings))
        say("")


def _crossing(crossing: Mapping[str, Any]) -> list[str | None]:
    sides = crossing["before"] or {}, crossing["after"]
    moves = [[side.get("risk") or side.get("status") for side in sides]]
    moves += [[side.get(field) for side in sides] for field in _CROSSING]
    cells = (None if move == [None, None] else " -> ".join(map(_value, move)) for move in moves)
    return [crossing["subject"], *cells]


def _describe(effect: Effect | Correction) -> str:
    if effect.before is None:
        new = "" if effect.stream in ("alert", "notice") else "new: "
        return new + with_flags(effect.stream, effect.after)
    if effect.before.get("status") != effect.after.get("status"):
        return " -> ".join(with_flags(effect.stream, r) for r in (effect.before, effect.after))
    return "  ".join(map(_shift, effect.shifts))


def _shift(shift: Shift) -> str:
    before, after = shift.before, shift.after
    if shift.field == "flags":
        added = [f"+{flag}" for flag in after if flag not in before]
        return f"[{', '.join(added + [f'-{flag}' for flag in before if flag not in after])}]"
    text = f"{shift.field} {_value(before)} -> {_value(after)}"
    if shift.by is None:
        return text
    share = f", {shift.by / abs(before):+.1%}" if before and shift.field.endswith("price") else ""
    return f"{text} ({shift.by:+,g}{share})"


def _value(value: object) -> str:
    return str(value) if isinstance(value, float) else figure(value, 8, inner=True)
