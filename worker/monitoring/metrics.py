"""The Prometheus metrics of some universes and their server."""

import threading
from collections.abc import Iterator, Sequence

import structlog
from prometheus_client import Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from messages.errors import EsgError
from messages.signals import SIGNAL_TYPES
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.methodologies.issuers.rules.clock import CLOCK
from worker.store import health
from worker.store.address import Address
from worker.store.batch_times import BatchTimes
from worker.store.store import Store

log = structlog.get_logger()

_HELP = {
    "up": "1 if the universe could be read.",
    "events_total": "Entries of the event log, by what became of them.",
    "signals_total": "Signals that have gone out.",
    "dead_letters": "Refused events that have not been retried or deleted.",
    "backlog_events": "Events that wait for a worker.",
    "backlog_age_seconds": "Age of the oldest waiting event.",
    "lost_events": "Events that someone trimmed or deleted before a worker read them.",
    "missing_entries": "Processed events and commits that someone trimmed or deleted.",
    "missing_signals": "Signals that someone trimmed or deleted since the last `esg rebuild`.",
    "wrong_ids_total": "Events whose entry id was not the time of their arrival.",
    "corrections_waiting": "Results that an upgrade changed, and that wait for `esg rebuild`.",
    "clock_timestamp_seconds": "Time of the last daily tick, or 0.",
    "consumer_lag_signals": "Signals that a group has not yet read.",
    "consumer_pending_signals": "Signals that a group has read but not acknowledged.",
    "consumer_lag_seconds": "Age of the oldest signal that a group has not acknowledged.",
    "server_memory_bytes": "The server's used memory.",
    "server_max_memory_bytes": "The server's maxmemory, or 0.",
    "server_risks": "Visible settings under which the server could lose data.",
}
_RESULTS = {"applied": "applied", "duplicate": "duplicates", "dead": "dead"}
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)

MetricSample = tuple[str, dict[str, str], float | None]


class Metrics(Collector):
    """Reads the metrics from the server at each scrape. An unreadable metric is left out."""

    def __init__(self, stores: Sequence[Store], address: Address) -> None:
        self._address = address
        self._times = {store: BatchTimes(store) for store in stores}
        self._lock = threading.Lock()
        self._batches = Histogram(
            "esg_batch_seconds",
            "Time from when a batch could begin until its commit.",
            ["universe"],
            buckets=_BUCKETS,
            registry=None,
        )

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Metric] = {}
        with self._lock:
            samples = list(self._samples())
        for name, labels, value in samples:
            if value is not None:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                family = families.setdefault(name, kind(f"esg_{name}", _HELP[name]))
                family.add_sample(f"esg_{name}", labels, value)
        yield from families.values()
        for family in self._batches.collect():
            family.samples = [one for one in family.samples if not one.name.endswith("_created")]
            yield family

    def _samples(self) -> Iterator[MetricSample]:
        try:
            server = health.server(next(iter(self._times)))
        except RedisError as error:
            # Asking again for each universe would outlast the scrape's timeout.
            log.error("metrics_failed", error=self._address.explain(error))
            yield from (("up", {"universe": store.universe}, 0) for store in self._times)
            return
        yield "server_memory_bytes", {}, server["used_memory"]
        yield "server_max_memory_bytes", {}, server["maxmemory"]
        yield "server_risks", {}, len(health.unsafe_settings(server))
        for store in self._times:
            yield from self._universe(store)

    def _universe(self, store: Store) -> Iterator[MetricSample]:
        universe = {"universe": store.universe}
        try:
            found = [*_events(store), *_consumers(store), ("up", {}, 1)]
            batches = self._batches.labels(store.universe)
            for seconds in self._times[store].take():
                batches.observe(seconds)
        except (RedisError, EsgError) as error:
            log.error("metrics_failed", error=self._address.explain(error), **universe)
            found = [("up", {}, 0)]
        for name, labels, value in found:
            yield name, universe | labels, value


def _events(store: Store) -> Iterator[MetricSample]:
    backlog = health.backlog(store)
    yield "backlog_events", {}, backlog["backlog"]
    yield "backlog_age_seconds", {}, backlog["backlog_age_seconds"]
    yield "dead_letters", {}, backlog["dead_letters"]
    yield "lost_events", {}, backlog["lost"]
    record = health.record(store)
    yield "missing_entries", {}, record["missing_events"] + record["missing_commits"]
    yield "missing_signals", {}, record["missing_signals"]
    yield "wrong_ids_total", {}, record["wrong_ids"]
    yield "corrections_waiting", {}, health.upgrade(store)["corrections_waiting"]
    counts = store.fetch_all("meta")
    for result, field in _RESULTS.items():
        yield "events_total", {"result": result}, int(counts.get(field, 0))
    for stream in SIGNAL_TYPES:
        yield "signals_total", {"stream": stream}, int(counts.get(f"signals:{stream}", 0))
    clock = State(store).get(CLOCK, ONLY)
    yield "clock_timestamp_seconds", {}, clock.value / 1e6 if clock else 0


def _consumers(store: Store) -> Iterator[MetricSample]:
    for queue in health.queues(store):
        for group in queue["groups"]:
            labels = {"stream": queue["stream"], "group": group["group"]}
            yield "consumer_lag_signals", labels, group["lag"]
            yield "consumer_pending_signals", labels, group["pending"]
            yield "consumer_lag_seconds", labels, group["lag_seconds"]
