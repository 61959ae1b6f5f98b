"""Writes the log lines of a committed batch."""

import logging
from collections.abc import Sequence
from typing import Any

import structlog
from msgspec import Struct, json
from structlog.typing import FilteringBoundLogger

from messages.events import Event
from worker.engine.batch import Outcome
from worker.engine.intake import Entry
from worker.engine.publishing import Emitted

_log = structlog.get_logger()

# The notices that are logged, by kind, with the names of their lines.
_NOTICE_LINES = {
    "excluded": "exclusion",
    "readmitted": "exclusion_lifted",
    "discount_rule_changed": "discount_rule_changed",
}
_ALERT_FIELDS = ("kind", "case_id", "severity", "esg_before", "esg_after")


class _Signal(Struct, gc=False):
    data: dict[str, Any]


_read = json.Decoder(_Signal).decode


def report(outcome: Outcome, entries: Sequence[Entry], seconds: float) -> None:
    """Log the batch, its dead letters, alerts and notices. The debug level adds each event."""
    log = _log.bind()
    if log.is_enabled_for(logging.DEBUG):
        for result, items in (("applied", outcome.applied), ("duplicate", outcome.duplicates)):
            for item in items:
                about = {"type": item.event.type, "subject": item.event.subject}
                log.debug("event", result=result, **about, **_event_fields(item.event))
    for letter in outcome.dead:
        log.warning(
            "dead_letter",
            entry=letter.entry.position,
            reason=letter.reason,
            **_event_fields(letter.event or letter.claimed),
            **({"exc_info": letter.error} if letter.error else {}),
        )
    for signal in outcome.signals:
        if signal.stream in ("alert", "notice"):
            _log_news(log, signal)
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


def _log_news(log: FilteringBoundLogger, signal: Emitted) -> None:
    """Write the line for an alert or a notice, with the newest of its causes."""
    data = _read(signal.body).data
    name = "alert" if signal.stream == "alert" else _NOTICE_LINES.get(data["kind"])
    if name == "alert":
        fields = {field: data[field] for field in _ALERT_FIELDS}
    elif name == "exclusion":
        fields = {"flags": data["flags"]}
    elif name == "exclusion_lifted":
        fields = {"status": data["after"]["status"]}
    elif name == "discount_rule_changed":
        after = data["after"]
        fields = {
            "esg": after["esg"],
            "risk": after["risk"],
            "bps_before": data["before"]["adjustment_bps"],
            "bps_after": after["adjustment_bps"],
        }
    else:
        return
    for cause in data["causes"][-1:]:
        fields["event_id"], fields["event_source"] = cause["id"], cause["source"]
    log.info(name, subject=signal.subject, **fields)


def _event_fields(event: Event | dict[str, str] | None) -> dict[str, str]:
    if isinstance(event, Event):
        return {"event_id": event.id, "event_source": event.source}
    return {f"event_{name}": value for name, value in (event or {}).items()}
