"""The `notice` signal: the changes to a company or a market that a person should hear of."""

from typing import Any

from msgspec import json
from msgspec.structs import asdict

from messages.signals import NoticeKind
from worker.engine.graph import Content, RowChange, RuleSet, View
from worker.engine.publishing import Published, latest
from worker.methodologies.gpf.rules.figures import ValuationFigures
from worker.methodologies.gpf.rules.peers import MINIMUMS, PEERS, Minimum

RULES = RuleSet()

_MOST_HOLDERS = 5

_read = json.Decoder(ValuationFigures).decode


@RULES.notifier("notice", MINIMUMS)
def minimum_notice(view: View, change: RowChange[Minimum]) -> Content | None:
    """Announce a minimum that moved. A group's first minimum and its removal give no notice."""
    old, new = change.before, change.after
    if not (old and new) or (old.e, old.s) == (new.e, new.s):
        return None
    peers = {} if "no_market_minimum" in new.flags else view.all(PEERS.of(change.key))
    after: dict[str, Any] = {"e": new.e, "s": new.s}
    moves = []
    for pillar, was, now in (("e", old.e, new.e), ("s", old.s, new.s)):
        holders = sorted(name for name, peer in peers.items() if getattr(peer, pillar) == now)
        named = after[f"{pillar}_set_by"] = holders[:_MOST_HOLDERS]
        if was != now:
            set_by = f" (set by {', '.join(named)})" if named else ""
            moves.append(f"{pillar.upper()} went from {was:.4g} to {now:.4g}{set_by}")
    return {
        "kind": "minimum_moved",
        "before": {"e": old.e, "s": old.s},
        "after": after,
        "why": f"In {change.key}, the lowest {' and '.join(moves)}, after {change.cause()}.",
        "flags": list(new.flags),
    }


@RULES.notifier("notice", latest("valuation"))
def company_notice(_: View, change: RowChange[Published]) -> Content | None:
    """Announce a company that crossed a rule, was excluded or readmitted, or lost its score."""
    assert change.after, "a signal is never deleted"
    old = _read(change.before.figures) if change.before else None
    new = _read(change.after.figures)
    if not (kind := _kind(old, new)):
        return None
    flags = json.decode(change.after.flags)
    return {
        "kind": kind,
        "before": old and asdict(old),
        "after": asdict(new),
        "why": f"{change.key} {_what_happened(kind, old, new, flags)}, after {change.cause()}.",
        "flags": flags,
    }


def _kind(old: ValuationFigures | None, new: ValuationFigures) -> NoticeKind | None:
    was = old and old.status
    if new.status == "excluded":
        return None if was == "excluded" else "excluded"
    if was == "excluded":
        return None if new.status == "removed" else "readmitted"
    if old is None or was != "scored":
        return None
    if new.status != "scored":
        return "score_lost"
    return None if old.rule == new.rule else "discount_rule_changed"


def _what_happened(
    kind: NoticeKind, old: ValuationFigures | None, new: ValuationFigures, flags: list[str]
) -> str:
    def named(prefix: str) -> str:
        return ", ".join(flag.removeprefix(prefix) for flag in flags if flag.startswith(prefix))

    if kind == "excluded":
        parents = named("excluded_with_parent:")
        return f"is excluded under {named('excluded:')}" + (
            parents and f" with its parent {parents}"
        )
    if kind == "readmitted":
        return "is no longer excluded" + (f", and is at {new.rule_in_words()}" if new.risk else "")
    if kind == "discount_rule_changed" and old:
        return f"went from {old.rule_in_words()} to {new.rule_in_words()}"
    if survivor := named("merged_into:"):
        return f"lost its score, as it merged into {survivor}"
    if new.status == "removed":
        return "lost its score, as it left the universe"
    return f"lost its score, as it has no {named('no_').replace('_', ' ')}"
