"""Processes one universe's backlog in a loop: read a batch, compute it and commit it."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import structlog
from redis import RedisError

from messages.errors import EsgError
from worker.engine.batch import Batch, Engine, Outcome
from worker.engine.graph import Graph
from worker.engine.intake import Entry
from worker.engine.state import CannotUndo, State
from worker.processing import batch_log
from worker.processing.time_slice import Pace, TimeSlice
from worker.store import waiting
from worker.store.arrivals import ArrivalClock, LogReading
from worker.store.commit import UNLISTED, Commit, Overtaken, changes_since
from worker.store.lease import WriterLease
from worker.store.quarantine import Quarantine
from worker.store.store import Position, Store
from worker.store.versions import NeedsUpgrade

log = structlog.get_logger()

# A cache larger than this is dropped, and fills again as rows are needed.
MAX_CACHED_ROWS = 4_000_000
MAX_BATCH_BYTES = 16_000_000


class _InFlight(NamedTuple):
    """A commit that has been sent, and whose reply is still to be read."""

    finish: Callable[[], Position]
    batch: Batch
    outcome: Outcome
    seconds: float


class Drainer:
    """Processes a universe's events. It keeps its cache of rows from one drain to the next."""

    _engine: Engine
    _clock: ArrivalClock
    # The cache's position. It is one commit ahead of the server until that commit is confirmed.
    _position: Position

    def __init__(self, store: Store, graph: Graph, pace: Pace | None = None) -> None:
        self._store = store
        self._graph = graph
        self._pace = pace or Pace()
        self._batch_size = self._pace.batch_size
        self._in_flight: _InFlight | None = None
        # The streams with results that an upgrade has left to be sent later.
        self._waiting_streams: list[str] = []
        self._drop_cache()

    def drain(self, token: str, others_waiting: Callable[[], bool] = lambda: False) -> None:
        """Process events until idle or out of time. Do nothing if another process has the lease.

        A server fault is logged, not raised. A commit is stored whole or not at all, and the
        watcher will start another drain.
        """
        lease = WriterLease(self._store, token)
        try:
            self._store.require_current()  # Before anything is written, even the lease.
            if not lease.try_acquire():
                return
            with lease:
                self._catch_up()
                self._work(Quarantine(self._store), TimeSlice(self._pace, lease, others_waiting))
        except NeedsUpgrade:
            self._drop_cache()
            log.info("awaiting_upgrade")
        except Overtaken:
            self._drop_cache()
            log.warning("overtaken", detail="another process committed first; batch discarded")
        except (RedisError, EsgError) as error:
            self._drop_cache()
            log.error("drain_failed", error=str(error))
            lease.back_off()
        except BaseException:
            self._drop_cache()
            raise

    def _work(self, quarantine: Quarantine, time_slice: TimeSlice) -> None:
        """Compute and commit batches until the time slice is over.

        With a backlog, the server applies one commit while this process computes the next. The
        server does one thing at a time, so the next batch is read before the commit is sent.
        Without a backlog, the commit is sent first, so that its signals are not delayed.
        """
        ahead: Batch | None = None
        while True:
            if not ahead:
                reading = self._read(self._pace.wait)
            if not reading.entries:
                if time_slice.over(idle=True):
                    return
                continue
            started = time.perf_counter()
            with quarantine.admit(reading.entries) as admitted:
                batch = ahead or self._prepare(admitted)
                outcome, state = self._process(batch), self._engine.state
                taken = reading.cut_to(admitted)
                commit = Commit.of_batch(self._store, self._position, taken, outcome, state)
            self._clock.passed(admitted[-1])
            computed = {name: outcome.recomputed.get(name, ()) for name in self._waiting_streams}
            waiting.remove(commit, computed)
            self._finish_commit()
            self._position = commit.position
            over, ahead = False, None
            if len(admitted) >= self._pace.batch_size and not quarantine.active:
                state.keep(MAX_CACHED_ROWS)
                over = time_slice.over(idle=False)
                if not over and (reading := self._read(0)).entries:
                    ahead = self._prepare(reading.entries)
            self._in_flight = _InFlight(
                commit.start(), batch, outcome, time.perf_counter() - started
            )
            if not ahead:
                self._finish_commit()
                state.keep(MAX_CACHED_ROWS)
                if over or time_slice.over(idle=False):
                    return

    def _process(self, batch: Batch) -> Outcome:
        """Compute a batch with no undo log. If one is needed, start again with an empty cache."""
        self._engine.state.undoable = False
        try:
            return self._engine.process(batch)
        except CannotUndo:
            self._finish_commit()
            self._engine = self._new_engine()
            return self._engine.process(batch)

    def _prepare(self, entries: Sequence[Entry]) -> Batch:
        batch = Batch.of(entries)
        self._engine.prefetch(batch, self._store.fetch_many)
        return batch

    def _finish_commit(self) -> None:
        """Wait for the reply to the commit that was sent, and only then log its batch."""
        sent, self._in_flight = self._in_flight, None
        if sent:
            started = time.perf_counter()
            sent.finish()
            seconds = sent.seconds + time.perf_counter() - started
            batch_log.report(sent.outcome, sent.batch.entries, seconds)

    def _read(self, wait: float) -> LogReading:
        reading = self._clock.read(self._position.cursor, self._batch_size, wait)
        size = 0
        for count, entry in enumerate(reading.entries, 1):
            size += len(entry.raw)
            if size > MAX_BATCH_BYTES:
                self._batch_size = count
                return reading.cut_to(reading.entries[:count])
        self._batch_size = min(self._pace.batch_size, self._batch_size * 2)
        return reading

    def _catch_up(self) -> None:
        """Drop the cached rows that other processes have changed since this one last committed."""
        position = self._store.require_current()
        self._clock = ArrivalClock(self._store)
        self._waiting_streams = list(waiting.counts(self._store))
        changes = changes_since(self._store, self._position, position)
        if changes is None:
            self._drop_cache()
        for changed in changes or ():
            self._engine.state.invalidate(changed)
        self._engine.state.invalidate(dict.fromkeys(UNLISTED))
        self._position = position

    def _drop_cache(self) -> None:
        with suppress(RedisError, EsgError):
            self._finish_commit()
        self._engine = self._new_engine()
        self._position = Position()

    def _new_engine(self) -> Engine:
        return Engine(self._graph, self._store.universe, State(self._store, self._store.is_empty))
