"""Keeps a worker alive when a pool process dies just before the broker's connection is lost.

Celery stops watching a dead process at once, but may remove it from the pool only later. If it
reconnects in between, Celery 5.7 tries to watch that process again, raises ValueError and exits.
"""

from typing import Any

from celery.concurrency.asynpool import AsynPool

_track = AsynPool._track_child_process


def _track_unless_dead(pool: Any, process: Any, hub: Any) -> None:
    # The pool's own timer replaces the dead process within five seconds.
    if getattr(process, "_sentinel_poll", 0) is not None:
        _track(pool, process, hub)


AsynPool._track_child_process = _track_unless_dead
