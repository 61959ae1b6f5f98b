"""Writes the log lines of a committed batch."""

import logging
from collections.abc import Sequence
from typing import Any

import structlog
from msgspec import Struct, json

from messages.events import Event
from worker.engine.batch import Outcome
from worker.engine.intake import Entry
from worker.engine.publishing import Emitted

_log = structlog.get_logger()

_LOGGED_STREAMS = ("alert", "score", "valuation")
_ALERT_FIELDS = ("kind", "case_id", "severity", "esg_before", "esg_after")


class _Before(Struct, gc=False):
    """The fields of a subject's previous signal that a log line compares."""

    status: str | None = None
    risk: str | None = None
    adjustment_bps: int | None = None


_read_before = json.Decoder(_Before).decode


def report(outcome: Outcome, entries: Sequence[Entry], seconds: float) -> None:
    log = _log.bind()
    if log.is_enabled_for(logging.DEBUG):
        for result, items in (("applied", outcome.applied), ("duplicate", outcome.duplicates)):
            for item in items:
                event = item.event
                log.debug(
                    "event",
                    result=result,
                    type=event.type,
                    subject=event.subject,
                    **_event_fields(event),
                )
    for letter in outcome.dead:
        log.warning(
            "dead_letter",
            entry=letter.entry.position,
            reason=letter.reason,
            **_event_fields(letter.event or letter.claimed),
            **({"exc_info": letter.error} if letter.error else {}),
        )
    for signal in outcome.signals:
        if signal.stream in _LOGGED_STREAMS and (line := _notable(signal)):
            name, fields = line
            log.info(name, subject=signal.subject, **fields, **_event_fields(signal.cause))
    log.info(
        "batch",
        events=len(entries),
        applied=len(outcome.applied),
        duplicates=len(outcome.duplicates),
        dead=len(outcome.dead),
        recomputed=outcome.counts(),
        signals=len(outcome.signals),
        duration_ms=round(seconds * 1000, 1),
        cursor=entries[-1].position,
    )


def _notable(signal: Emitted) -> tuple[str, dict[str, Any]] | None:
    """The line for a signal that a person would want to know of."""
    now, previous = signal.content, signal.previous or b"{}"
    if signal.stream == "alert":
        return "alert", {name: now[name] for name in _ALERT_FIELDS}
    if signal.stream == "score":
        was_excluded = _read_before(previous).status == "excluded"
        if now["status"] == "excluded" and not was_excluded:
            return "exclusion", {"flags": now["flags"]}
        if now["status"] != "excluded" and was_excluded:
            return "exclusion_lifted", {"status": now["status"]}
    if signal.stream == "valuation":
        before = _read_before(previous)
        old, new = before.adjustment_bps, now["adjustment_bps"]
        if None not in (old, new) and (old, before.risk) != (new, now["risk"]):
            return "discount_rule_changed", {
                "esg": now["esg"],
                "risk": now["risk"],
                "bps_before": old,
                "bps_after": new,
            }
    return None


def _event_fields(event: Event | dict[str, str] | None) -> dict[str, str]:
    if isinstance(event, Event):
        return {"event_id": event.id, "event_source": event.source}
    return {f"event_{name}": value for name, value in (event or {}).items()}
