"""What the sector page shows: the vendor's weights and scores beside GPF's."""

from typing import Any

from worker.audit.snapshot import Snapshot
from worker.reports.desk.reading import Reader
from worker.reports.desk.sector import sector


def sector_page(snapshot: Snapshot, subject: str) -> dict[str, Any] | None:
    if not (found := sector(Reader(snapshot), subject)):
        return None
    return {
        "subject": subject,
        "signal": {"data": found.signal},
        "members": found.members,
        "weights": found.weights,
        "weights_differ": len({member.starting_weights for member in found.members}) > 1,
    }
