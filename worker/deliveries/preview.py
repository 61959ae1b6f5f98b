"""Shows what a file would do if it were sent now. Nothing is written."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import Struct

from worker.audit.what_if import Rehearsal, rehearse
from worker.deliveries import slips
from worker.deliveries.impact import Impact, NetSignals, measure
from worker.deliveries.places import Place, SentEvent, only_applied, sent_as
from worker.deliveries.slips import Slip
from worker.feeds.delivery.feed import Feed, Progress
from worker.feeds.options import Options
from worker.feeds.rows import BadFile, Problem, Row, Tally
from worker.feeds.settings import load_feed_settings
from worker.methodologies.gpf.rules.peers import MINIMUMS
from worker.store.store import Store

_MOST_WAITING = 2000


class Preview(Struct, frozen=True):
    """The result of a file's preview: its counts, problems, notes, likely slips and impact."""

    tally: Tally
    # The rows that would be refused, or the reason why the whole file would be.
    problems: list[str]
    notes: list[str]
    slips: list[Slip]
    impact: Impact

    @property
    def ranked_slips(self) -> list[Slip]:
        """The slips, with single far values last, so that a shortened list keeps the others."""
        return sorted(self.slips, key=lambda slip: slip.kind == "far_from_last")


class Trial(Struct, frozen=True):
    """The impact, signals and refusals that events gave in a rehearsal."""

    impact: Impact
    changes: NetSignals
    refused: list[Problem]


def preview(
    store: Store,
    path: Path,
    name: str,
    options: Options | None = None,
    progress: Progress = lambda *_: None,
) -> Preview:
    """Read the file at `path`, which is known to its sender as `name`, and rehearse its events."""
    rows: list[Row] = []
    problems: list[str] = []
    notes: list[str] = []
    feed = Feed(store, lambda note: notes.append(str(note)), progress)
    try:
        for item in feed.chunks(str(path), options or Options(), name):
            if isinstance(item, Problem):
                problems.append(str(item))
            else:
                rows += item
    except BadFile as error:
        problems.append(f"error: {error}")
    limits, places = load_feed_settings(), [one.place for one in _as_sent(rows)]

    def attempt(rehearsal: Rehearsal) -> Preview:
        state, entries = rehearsal.state, rehearsal.entries([row.event for row in rows])
        minimums = state.all(MINIMUMS)
        found = list(slips.in_values(state, entries, places, limits))
        trial = try_out(store, rehearsal, rows)
        found += slips.in_minimums(trial.impact, minimums, limits)
        found += slips.in_book(state, trial.changes, limits)
        refused = problems + list(map(str, trial.refused))
        return Preview(feed.tallies[0], refused, notes, found, trial.impact)

    return rehearse(store, attempt)


def is_quick_to_check(store: Store, size: int) -> bool:
    """Whether files of this many bytes are checked for slips even if nobody can be asked."""
    if size > load_feed_settings().slip_check_bytes or store.version().outdated:
        return False
    # A rehearsal first applies every event that is waiting.
    return len(store.read(store.position().cursor, _MOST_WAITING)) < _MOST_WAITING


def try_out(store: Store, rehearsal: Rehearsal, rows: Sequence[Row]) -> Trial:
    """Apply rows in a rehearsal, and measure their impact in the same way as for a delivery."""
    outcomes = rehearsal.run([row.event for row in rows])
    signals = ((one.stream, one.body) for outcome in outcomes for one in outcome.signals)
    applied = only_applied(rehearsal.state, _as_sent(rows))
    impact, changes = measure(store, rehearsal.state, applied, signals)
    dead = ((rows[int(one.entry.position)], one.reason) for batch in outcomes for one in batch.dead)
    refused = [Problem(row.file, row.number, reason) for row, reason in dead]
    return Trial(impact, changes, refused)


def _as_sent(rows: Sequence[Row]) -> list[SentEvent]:
    return [
        sent_as(str(index), row.event, row.file, row.number)
        or SentEvent(Place("", "", str(index), row.file, row.number), "", None)
        for index, row in enumerate(rows)
    ]
