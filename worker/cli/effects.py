"""Prints what a what-if would change, and what a delivery moved."""

from collections import Counter
from collections.abc import Sequence

from worker.audit.values import Shift
from worker.audit.what_if import Effect, WhatIf
from worker.cli.terminal import print_table, say
from worker.deliveries.impact import Impact
from worker.deliveries.wording import impact_lines
from worker.reports.text.derivations import figure
from worker.reports.text.summaries import with_flags

_CROSSING = ("esg", "adjustment_bps", "adjusted_target_price")


def print_impact(impact: Impact, verb: str = "Moved") -> None:
    for line in impact_lines(impact, verb):
        say(line)


def print_effects(effects: Sequence[Effect], outcome: WhatIf) -> None:
    """Print the changes. Crossed thresholds and totals come last, so that they stay in view."""
    if effects:
        rows = ((effect.stream, effect.subject, _describe(effect)) for effect in effects)
        print_table(("stream", "subject", "change"), rows)
        say()
    if crossing := [(effect, effect.crosses) for effect in outcome.effects if effect.crosses]:
        print_table(
            ("crosses a threshold", "from", "to", "ESG", "bps", "adjusted target"),
            (
                (effect.subject, *crosses, *(_move(effect, field) for field in _CROSSING))
                for effect, crosses in crossing
            ),
        )
        say()
    counts = Counter(effect.stream for effect in outcome.effects)
    listed = ", ".join(f"{stream} {count:,}" for stream, count in counts.items())
    repeats = f", already applied {outcome.duplicates:,}" if outcome.duplicates else ""
    say(
        f"Events: {outcome.applied:,}{repeats}. Would change: {listed or 'nothing'}. "
        f"Thresholds crossed: {len(crossing):,}. Nothing was committed."
    )


def _describe(effect: Effect) -> str:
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


def _move(effect: Effect, field: str) -> str | None:
    before, after = (effect.before or {}).get(field), effect.after.get(field)
    return None if before is None and after is None else f"{_value(before)} -> {_value(after)}"
