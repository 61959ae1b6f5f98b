"""The order of events that ended a worker in a long fault run."""

import os
from types import SimpleNamespace

from celery.concurrency.asynpool import AsynPool
from kombu.asynchronous import Hub

import tasks  # noqa: F401


def test_a_reconnecting_pool_watches_live_processes_and_passes_over_a_dead_one():
    pool, hub, (read, write) = object.__new__(AsynPool), Hub(), os.pipe()
    dead, live = (SimpleNamespace(_popen=SimpleNamespace(sentinel=read)) for _ in range(2))
    pool._track_child_process(dead, hub)
    pool._untrack_child_process(dead, hub)
    for process in (dead, live):
        pool._track_child_process(process, hub)
    assert list(hub.readers) == [live._sentinel_poll]
    for descriptor in (read, write, live._sentinel_poll):
        os.close(descriptor)
