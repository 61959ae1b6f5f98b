"""Words and number formats that the reports share."""

import unicodedata
from collections.abc import Sequence

from messages.policy import ValuationPolicy
from worker.formulas.rounding import half_up
from worker.reports.pdf.blocks import Block, Note, Tone
from worker.reports.text.summaries import basis_points

PILLAR_NAMES = {"e": "Environment", "s": "Social", "g": "Governance", "esg": "ESG"}
RISK_TONES: dict[str, Tone] = {"low": "good", "acceptable": "plain", "moderate_high": "warning"}

# Thai writes these vowels before their consonant, so a text must not end in one.
_LEADING_VOWELS = "เแโใไ"


def clip(text: str | None, most: int) -> str:
    """Shorten users' text to about `most` characters. A letter keeps its marks."""
    text = " ".join((text or "").split())
    if len(text) <= most:
        return text
    while most and (unicodedata.category(text[most]) == "Mn" or text[most] == "ำ"):
        most -= 1
    return text[:most].rstrip(" ,;" + _LEADING_VOWELS) + "…"


def fixed(number: float | None, places: int) -> str:
    return "-" if number is None else f"{half_up(number, places) + 0.0:,.{places}f}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def companies(number: int) -> str:
    return counted(number, "company", "companies")


def some(names: Sequence[str], most: int = 8) -> str:
    """Name the first few, and count the others."""
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(clip(name, 30) for name in names[:most]) + more


def named(subject: str, name: str | None) -> str:
    """An id with its name. An id that was made from the name stands for both."""
    if not name or subject.casefold().endswith(name.casefold()):
        return clip(subject, 90)
    return f"{clip(subject, 30)} · {clip(name, 90)}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def left_out(number: int, noun: str, command: str, plural: str | None = None) -> list[Block]:
    """Say what a table has no room for, and which command lists it."""
    words = counted(number, f"more {noun}", plural and f"more {plural}")
    return [Note(f"Not shown: {words}. See esg {command}.")] if number > 0 else []


def rule_words(policy: ValuationPolicy) -> str:
    return (
        f"A score above {policy.low_risk_above:g} is low risk "
        f"({basis_points(policy.low_risk_bps)} on the discount rate), and one below "
        f"{policy.high_risk_below:g} is moderate to high risk "
        f"({basis_points(policy.high_risk_bps)})."
    )
