"""Works out what a delivery moved, from the signals that name its events among their causes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

from msgspec import Raw, Struct, json

from messages.signals import SIGNAL_TYPES
from worker.audit import past
from worker.deliveries.masking import Masked, Masking
from worker.deliveries.places import Place, SentEvent, from_log, locate, only_applied
from worker.engine.intake import EventId
from worker.engine.state import State
from worker.feeds.rows import COMPANY_UPDATED
from worker.feeds.scratch import Spool
from worker.methodologies.gpf.rules.figures import ValuationFigures
from worker.methodologies.gpf.rules.scores import ON_DEFAULT_WEIGHTS
from worker.store import arrivals, commit_log, deliveries
from worker.store.deliveries import Span
from worker.store.store import Store, just_before

_MOST_MASKED = 10_000
_CACHED_ROWS = 100_000
# A commit's signals are written a moment before its own record.
_SLACK_MS = 1000

# The signals that may have followed the events, each as its stream and body.
Bodies = Iterable[tuple[str, bytes]]


class ScoreData(Struct, frozen=True, gc=False):
    """The figures of a score signal."""

    status: str
    e: float | None = None
    s: float | None = None
    g: float | None = None
    esg: float | None = None


class Crossing(Struct, frozen=True):
    """A company that changed discount rule, was excluded or let back in, or lost its score."""

    subject: str
    before: ValuationFigures | None
    after: ValuationFigures


class MinimumMove(Struct):
    """A change in a peer group's lowest E or S, against which the group's scores are rescaled."""

    group: str
    pillar: str
    before: float
    after: float
    set_by: list[str]
    # The row that set the new minimum, or else the row that ended the old minimum.
    row: Place | None = None
    row_sets_it: bool = False


class Impact(Struct, kw_only=True):
    """The net changes that some events caused, from before the first event to after the last."""

    applied: int = 0
    scores_moved: int = 0
    first_scores: int = 0
    target_prices_moved: int = 0
    crossings: list[Crossing] = []
    minimums: list[MinimumMove] = []
    # Only the first 10,000 masked rows are listed.
    masked: list[Masked] = []
    masked_rows: int = 0
    # By stream: how many subjects had a signal. Alerts are counted one by one.
    signals: dict[str, int] = {}
    # How many scores were also moved by another sender's events in the same batch.
    scores_shared: int = 0
    # How many companies in the whole universe now use the default weights.
    on_default_weights: int = 0


class _Data(Struct, gc=False):
    causes: list[EventId]
    previous: Raw


class _Signal(Struct, gc=False):
    subject: str
    data: Raw


_read_signal, _read_data = json.Decoder(_Signal).decode, json.Decoder(_Data).decode
_read_score = json.Decoder(ScoreData | None).decode
_read_valuation = json.Decoder(ValuationFigures | None).decode


class NetSignals:
    """Adds up signals, so that a result that moved in several batches counts once."""

    def __init__(self) -> None:
        # By company: the figures before its first signal and after its last.
        self.scores: dict[str, tuple[ScoreData | None, ScoreData]] = {}
        self.valuations: dict[str, tuple[ValuationFigures | None, ValuationFigures]] = {}
        self.minimums: dict[tuple[str, str], MinimumMove] = {}
        self.minimum_causes: dict[str, list[EventId]] = {}
        self.subjects: dict[str, Counter[str]] = {}
        self.shared: set[str] = set()

    def add(self, stream: str, body: bytes, is_own: Callable[[EventId], bool]) -> None:
        signal = _read_signal(body)
        subject, data = signal.subject, _read_data(signal.data)
        own = list(map(is_own, data.causes))
        if not any(own):
            return
        self.subjects.setdefault(stream, Counter())[subject] += 1
        if stream == "score":
            _extend(self.scores, subject, _read_score(data.previous), _read_score(signal.data))
            if not all(own):
                self.shared.add(subject)
        elif stream == "valuation":
            figures = _read_valuation(data.previous), _read_valuation(signal.data)
            _extend(self.valuations, subject, *figures)
        elif stream == "notice" and (notice := json.decode(signal.data))["kind"] == "minimum_moved":
            self.minimum_causes.setdefault(subject, []).extend(filter(is_own, data.causes))
            for pillar in "es":
                first = self.minimums.get((subject, pillar))
                before, after = first.before if first else notice["before"][pillar], notice["after"]
                self.minimums[subject, pillar] = MinimumMove(
                    subject, pillar, before, after[pillar], after[f"{pillar}_set_by"]
                )


def _extend(moves: dict[str, Any], subject: str, before: object, after: object) -> None:
    """Keep the figures before a subject's first signal, and those after its last."""
    first, _ = moves.get(subject, (before, None))
    moves[subject] = first, after


def impact_of(store: Store, spans: Sequence[Span], file: str | None = None) -> Impact:
    """The impact of entries of the log, which the workers must have reached."""
    store.require_current()
    state = State(store)
    events = from_log(deliveries.entries(store, spans), file)

    def applied() -> Iterator[list[SentEvent]]:
        for chunk in only_applied(state, events):
            yield chunk
            state.keep(_CACHED_ROWS)

    impact, _ = measure(store, state, applied(), _signals_after(store, spans))
    return impact


def measure(
    store: Store, state: State, chunks: Iterable[list[SentEvent]], signals: Bodies
) -> tuple[Impact, NetSignals]:
    """Work out an impact from applied events, the state after them, and their batches' signals."""
    impact, changes, masking = Impact(), NetSignals(), Masking(state)
    # Hashes take little memory, and a delivery may have millions of events.
    own: set[int] = set()
    with closing(Spool(SentEvent)) as applied:
        for chunk in chunks:
            applied.extend(chunk)
            own.update(map(hash, map(_cause, chunk)))
            for masked in masking.among(chunk):
                impact.masked_rows += 1
                if impact.masked_rows <= _MOST_MASKED:
                    impact.masked.append(masked)
        for stream, body in signals if own else ():
            changes.add(stream, body, lambda cause: hash(cause) in own)
        impact.applied = applied.count
        _count(impact, changes)
        _trace(impact, changes, applied)
    locate(store, [masked.newer for masked in impact.masked])
    impact.on_default_weights = len(state.all(ON_DEFAULT_WEIGHTS))
    return impact, changes


def _count(impact: Impact, changes: NetSignals) -> None:
    for subject, (old, new) in changes.scores.items():
        is_first = old is None or old.status in ("unscored", "removed")
        impact.first_scores += is_first and new.status == "scored"
        impact.scores_moved += not is_first and old != new
        impact.scores_shared += old != new and subject in changes.shared
    for subject, (before, after) in sorted(changes.valuations.items()):
        price = before.adjusted_target_price if before else None
        impact.target_prices_moved += price != after.adjusted_target_price
        if _crosses(before, after):
            impact.crossings.append(Crossing(subject, before, after))
    # A first load lowers the minimums from batch to batch, which is not worth reporting.
    if impact.scores_moved or not impact.first_scores:
        impact.minimums = [one for one in changes.minimums.values() if one.before != one.after]
    impact.signals = {
        stream: subjects.total() if stream == "alert" else len(subjects)
        for stream, subjects in changes.subjects.items()
    }


def _crosses(before: ValuationFigures | None, after: ValuationFigures) -> bool:
    if before is None or before.status in ("unscored", "removed"):
        return after.status == "excluded"
    return before.rule != after.rule


def _trace(impact: Impact, changes: NetSignals, applied: Iterable[SentEvent]) -> None:
    """Find the row behind each minimum, and each newer fact that came in the same delivery."""
    if not (impact.minimums or impact.masked):
        return
    causes = {cause for listed in changes.minimum_causes.values() for cause in listed}
    holders = {subject for move in impact.minimums for subject in move.set_by}
    newer: dict[str, list[Masked]] = {}
    for masked in impact.masked:
        newer.setdefault(masked.newer.entry, []).append(masked)
    candidates = []
    for one in applied:
        if one.subject in holders or _cause(one) in causes:
            candidates.append(one)
        for masked in newer.get(one.place.entry, ()):
            masked.newer, masked.same_delivery = one.place, one.place.file == masked.row.file
    for move in impact.minimums:
        listed = changes.minimum_causes[move.group]
        rows = [one for one in candidates if one.subject in move.set_by or _cause(one) in listed]
        # Prefer a row about the minimum's company, then a cause, then any but a company update.
        rows.sort(
            key=lambda r: (r.subject in move.set_by, _cause(r) in listed, r.type != COMPANY_UPDATED)
        )
        if rows:
            move.row, move.row_sets_it = rows[-1].place, rows[-1].subject in move.set_by


def _cause(event: SentEvent) -> EventId:
    return EventId(event.place.source, event.place.id)


def _signals_after(store: Store, spans: Sequence[Span]) -> Iterator[tuple[str, bytes]]:
    """The signals of the commits that took these entries, and of a few commits around them."""
    start = arrivals.arrival_of(store, spans[0].first) // 1000
    after, last = just_before(f"{start}-0"), spans[-1].last
    ends = (commit.id for commit in commit_log.commits(store, after) if commit.covers(last))
    until = next(ends, "+").partition("-")[0]
    for stream in SIGNAL_TYPES:
        for entry in past.queue(store, stream, f"{max(0, start - _SLACK_MS)}-0", until):
            yield stream, entry.body
