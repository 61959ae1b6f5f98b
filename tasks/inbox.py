"""The inbox folder, taken by Celery tasks. A message only says "look", so it may be lost."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import structlog
from redis import RedisError

from messages.errors import EsgError
from tasks import jobs
from tasks.application import address, app, drain_queue, universes
from tasks.background import Background
from worker.feeds.delivery.inbox import Inbox, Interrupted
from worker.feeds.settings import load_feed_settings
from worker.methodologies.graph import GRAPH
from worker.processing.drain import Drainer
from worker.processing.turn import Pace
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
    """The folder itself feeds the first universe, and a folder within it the one of its name."""
    if not settings.inbox or universe not in universes:
        return []
    folders = [settings.inbox] if universe == universes[0] else []
    if universe not in ("done", "failed", "taking"):
        folders.append(settings.inbox / universe)
    return [Inbox(folder, settings.inbox_settle_seconds) for folder in folders]


# Acknowledged at once: the folder is the record, and a long file may outlast the visibility
# timeout. The time limit ends a file that hangs, which then counts as a death.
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
        log.error("inbox_delayed", error=_explain(error))
    finally:
        lease.release()


@contextmanager
def _draining_meanwhile(token: str) -> Iterator[None]:
    """This may be the pool's only free process, and signals must not wait for a long file."""
    done = threading.Event()

    def keep_up() -> None:
        waiting: dict[str, str] = {}
        while not done.wait(_STALLED_SECONDS):
            for store in map(jobs.store, universes):
                with suppress(RedisError, EsgError):  # the task itself meets and reports these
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
    """Polls, because network file systems give no notice of changes."""

    def start(self, worker: Any) -> None:
        assert settings.inbox
        settings.inbox.mkdir(parents=True, exist_ok=True)
        log.info("inbox", folder=str(settings.inbox))
        super().start(worker)

    def loop(self) -> None:
        complaints: dict[str, str] = {}
        while not self.done.wait(_LOOK_SECONDS):
            for universe in universes:
                try:
                    _ask(universe)
                    complaints.pop(universe, None)
                except Exception as error:  # a dead thread would leave files lying unnoticed
                    if complaints.get(universe) != (text := _explain(error)):
                        complaints[universe] = text
                        log.error("inbox_delayed", universe=universe, error=text)


def _ask(universe: str) -> None:
    store = jobs.store(universe)
    if (
        any(inbox.next_file() for inbox in _inboxes(universe))
        and not store.exists(store.key(_LEASE))
        and store.set_marker(store.key(_ASKED), _ASK_AGAIN_MILLISECONDS)
    ):
        take_file.apply_async([universe], queue=drain_queue(universe), retry=False)


def _explain(error: Exception) -> str:
    return address.explain(error) if isinstance(error, RedisError) else str(error)


if settings.inbox:
    app.steps["worker"].add(InboxWatcher)
