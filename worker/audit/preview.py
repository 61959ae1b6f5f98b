"""Lists the signals that `esg rebuild` would send. It only reads, and accepts an older store."""

from collections import Counter
from typing import Any

from msgspec import Struct, json

from messages.signals import NEWS
from worker.audit.inspection import Inspection
from worker.audit.values import Shift, content_of, shifts
from worker.store.store import Store


class Correction(Struct, frozen=True):
    """A signal that would replace its subject's latest one."""

    stream: str
    subject: str
    version: int
    # Whole results, flags included. `before` is None for a subject's first signal.
    before: dict[str, Any] | None
    after: dict[str, Any]
    shifts: list[Shift]


class RebuildPreview(Struct, frozen=True):
    """The signals that a rebuild would send if it ran after the commit `commit`."""

    commit: int
    needs_upgrade: bool
    # By stream: the number of new signals, and the number of signals to send again.
    signals: dict[str, int]
    resent: dict[str, int]
    # The notices, each with its `subject`, which would cross a rule or gain or lose a score.
    crossings: list[dict[str, Any]]
    # The corrections for the subjects in `crossings` come first.
    corrections: list[Correction]


def preview(store: Store, policy: bytes | None = None) -> RebuildPreview:
    """List a rebuild's corrections. With a `policy` event, assume that it is applied first."""
    inspection = Inspection(store)
    position, outdated = inspection.align(), store.version().outdated
    inspection.refuse_to_drop_facts()
    if policy:
        inspection.replay.suppose(policy)
    signals, crossings, corrections = inspection.corrections(), [], []
    for signal in signals:
        sent, last = json.decode(signal.body), inspection.latest(signal.stream).get(signal.subject)
        after = content_of(sent)
        if signal.stream in NEWS:
            crossings.append({"subject": signal.subject, **after})
            continue
        before = content_of(json.decode(last)) if last else None
        moved, version = shifts(before, after) if before else [], sent["data"]["version"]
        corrections.append(Correction(signal.stream, signal.subject, version, before, after, moved))
    crossing = {notice["subject"] for notice in crossings}
    return RebuildPreview(
        position.commits,
        outdated,
        Counter(signal.stream for signal in signals),
        Counter(stream for stream, _ in inspection.to_resend(signals)),
        crossings,
        sorted(corrections, key=lambda one: one.subject not in crossing),
    )
