"""Publishes the files in the inbox folder. Its Celery messages hold no data, and may be lost."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import structlog
from redis import RedisError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import address, app, universes
from tasks.background import Background
from worker.deliveries.inbox import Inbox, Interrupted, inboxes_of
from worker.feeds.settings import load_feed_settings
from worker.methodologies.graph import GRAPH
from worker.processing.drain import Drainer
from worker.processing.time_slice import Pace
from worker.store.lease import Lease

log = structlog.get_logger()

_LOOK_SECONDS = 0.25
_STALLED_SECONDS = 1.0
_ASK_AGAIN_MILLISECONDS = 2000
_LEASE, _ASKED = "inbox:turn", "inbox:asked"

try:
    settings = load_feed_settings()
except EsgError as error:
    raise SystemExit(f"error: {error}") from None


@cache
def _inboxes(universe: str) -> list[Inbox]:
    return inboxes_of(universe, universes, settings)


# The message is acknowledged at once: the folder shows what is left, and a file may outlast the
# visibility timeout. The time limit ends a file that hangs, which then counts as a crash.
@app.task(name="esg.inbox", bind=True, acks_late=False, time_limit=3600)
def take_file(self: Any, universe: str) -> None:
    """Publish the next complete file in a universe's inbox."""
    structlog.contextvars.bind_contextvars(universe=universe)
    store = jobs.store(universe)
    lease = Lease(store, _LEASE)

    def pause() -> None:
        lease.check()
        if jobs.stopping[0]:
            raise Interrupted

    try:
        for inbox in _inboxes(universe):
            if lease.try_acquire() and (path := inbox.next_file()):
                with _draining_meanwhile(self.request.id):
                    inbox.take(path, store, pause)
                store.clear_marker(store.key(_ASKED))
    except Interrupted:
        log.info("inbox_interrupted")
    except (RedisError, EsgError, OSError) as error:
        log.error("inbox_delayed", error=address.explain(error))
    finally:
        lease.release()


@contextmanager
def _draining_meanwhile(token: str) -> Iterator[None]:
    """Drain stalled universes from a thread, since a long file may occupy the only free process."""
    done = threading.Event()

    def keep_up() -> None:
        waiting: dict[str, str] = {}
        while not done.wait(_STALLED_SECONDS):
            for store in map(jobs.store, universes):
                with suppress(RedisError, EsgError):  # The task reports the same errors.
                    oldest = store.read(store.position().cursor, 1)
                    if oldest and waiting.get(store.universe) == oldest[0].position:
                        Drainer(store, GRAPH, Pace(linger=0)).drain(token, done.is_set)
                    elif oldest:
                        waiting[store.universe] = oldest[0].position

    thread = threading.Thread(target=keep_up, name="esg-inbox-drain", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class InboxWatcher(Background):
    """Sends `esg.inbox` when a file is ready. It polls, since network folders report no change."""

    def start(self, worker: Any) -> None:
        assert settings.inbox
        settings.inbox.mkdir(parents=True, exist_ok=True)
        log.info("inbox", folder=str(settings.inbox))
        super().start(worker)

    def loop(self) -> None:
        last_errors: dict[str, str] = {}
        while not self.done.wait(_LOOK_SECONDS):
            for universe in universes:
                try:
                    _ask(universe)
                    last_errors.pop(universe, None)
                except Exception as error:  # This thread must survive, or files go unnoticed.
                    if last_errors.get(universe) != (text := address.explain(error)):
                        last_errors[universe] = text
                        log.error("inbox_delayed", universe=universe, error=text)


def _ask(universe: str) -> None:
    store = jobs.store(universe)
    if (
        any(inbox.next_file() for inbox in _inboxes(universe))
        and not store.exists(store.key(_LEASE))
        and store.set_marker(store.key(_ASKED), _ASK_AGAIN_MILLISECONDS)
    ):
        jobs.send(take_file, universe)


if settings.inbox:
    app.steps["worker"].add(InboxWatcher)
