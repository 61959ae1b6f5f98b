"""A universe as producers and consumers see it: streams in, streams out."""

import json
import time
from collections import Counter, defaultdict
from itertools import pairwise
from unittest.mock import patch

from messages import SIGNAL_TYPES
from tests.support.events import encode, flatten
from worker.methodologies.graph import GRAPH
from worker.processing.drain import Drainer
from worker.processing.time_slice import Pace
from worker.store.store import Store

BOOKKEEPING = ("version", "causes", "causes_omitted", "policy", "previous")
# These streams tell of something that happened. The others state a result.
NEWS = ("alert", "notice")


def eventually(check, seconds=60):
    """Wait until `check` gives something true, and return it."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not true after {seconds} s"
        time.sleep(0.02)
    return result


def snapshot(client):
    """Every key's content, except the wake-up marker that a failed drain sets for a moment.

    The DUMP of a hash would not do: reading one can reorder it.
    """
    return {
        key: client.hgetall(key) if client.type(key) == b"hash" else client.dump(key)
        for key in client.scan_iter()
        if not key.endswith(b":wake")
    }


def content(signal):
    return {name: value for name, value in signal["data"].items() if name not in BOOKKEEPING}


class Universe:
    """Some worker must be running for `send` to return."""

    def __init__(self, client, name="default", archive_dir=None):
        self.client = client
        self.name = name
        self.store = Store(client, name, archive_dir)

    def add(self, *events):
        """A plain XADD for each event. Returns the last entry's id."""
        pipeline = self.client.pipeline()
        for item in flatten(events):
            pipeline.xadd(f"esg:{self.name}:events", {"event": encode(item)})
        return pipeline.execute()[-1].decode()

    def settle(self, seconds=60):
        [(last, _)] = self.client.xrevrange(f"esg:{self.name}:events", count=1)
        eventually(lambda: self.store.position().cursor == last.decode(), seconds)

    def send(self, *events):
        """Returns the signals that follow, as {(stream, subject): data}."""
        before = {stream: self._newest(stream) for stream in SIGNAL_TYPES}
        self.add(*events)
        self.settle()
        return {
            (stream, signal["subject"]): signal["data"]
            for stream, after in before.items()
            for signal in self.signals(stream, after)
        }

    def signals(self, stream, after="0-0"):
        entries = self.client.xrange(f"esg:{self.name}:signals:{stream}", f"({after}")
        return [json.loads(fields[b"event"]) for _, fields in entries]

    def latest(self, stream):
        """What a consumer of the whole queue now believes, by subject."""
        return {signal["subject"]: content(signal) for signal in self.signals(stream)}

    def dead(self):
        entries = self.client.xrange(f"esg:{self.name}:dead")
        return [(fields[b"event"], fields[b"reason"].decode()) for _, fields in entries]

    def reasons(self):
        return [reason for _, reason in self.dead()]

    def assert_queues_are_sound(self):
        """Versions have no gap or repeat, ids are unique, and each signal fits its model."""
        ids = Counter()
        for stream, model in SIGNAL_TYPES.items():
            by_subject = defaultdict(list)
            for signal in self.signals(stream):
                assert not model.model_validate(signal["data"]).model_extra
                ids[signal["id"]] += 1
                by_subject[signal["subject"]].append(signal)
            for signals in by_subject.values():
                versions = [signal["data"]["version"] for signal in signals]
                assert versions == list(range(1, len(signals) + 1))
                for older, newer in pairwise(signals) if stream not in NEWS else ():
                    assert content(newer) != content(older)
                    figures = {k: v for k, v in content(older).items() if k != "flags"}
                    assert newer["data"]["previous"] == figures
        assert set(ids.values()) <= {1}

    def _newest(self, stream):
        newest = self.client.xrevrange(f"esg:{self.name}:signals:{stream}", count=1)
        return newest[0][0].decode() if newest else "0-0"


class DrainedUniverse(Universe):
    """Drains in the test's own process, and remembers what the last drain recomputed."""

    def __init__(self, client, name="default", graph=GRAPH, archive_dir=None):
        super().__init__(client, name, archive_dir)
        self.graph = graph
        self.drainer = self.new_process()
        self.recomputed = {}

    def new_process(self, **pace):
        return Drainer(Store(self.client, self.name), self.graph, Pace(linger=0, **pace))

    def settle(self, seconds=0):
        ran = defaultdict(set)

        def report(outcome, *_):
            for node, keys in outcome.recomputed.items():
                ran[node].update(keys)

        with patch("worker.processing.batch_log.report", report):
            self.drainer.drain("test")
        self.recomputed = dict(ran)
        super().settle(seconds)
