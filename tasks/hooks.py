"""Handlers for Celery's signals, from a worker's start to its shutdown."""

import gc
import logging
from typing import Any

import structlog
from billiard.util import get_logger as pool_logger
from celery import signals
from celery.exceptions import TimeLimitExceeded, WorkerLostError

from tasks import jobs
from tasks.application import address, app, declare, settings, universes, upgrade_queue
from tasks.gate import RefusalWriter
from tasks.gauge import Gauge
from tasks.indexer import Indexer
from tasks.watcher import Watcher
from worker import logs
from worker.store.lease import WriterLease

app.steps["worker"].update((Watcher, Gauge, RefusalWriter, Indexer))


@signals.setup_logging.connect
def use_structlog(loglevel: int | None = None, logfile: str | None = None, **_: Any) -> None:
    """Set up logging. Celery leaves logging alone because this handler exists."""
    level = "debug" if loglevel == logging.DEBUG else settings.log_level
    logs.configure(level, address.secrets, logfile)
    # The pool's own logger reports a dead process, but passes nothing on by default.
    pool_logger().propagate = True
    pool_logger().setLevel(logging.WARNING)


@signals.celeryd_init.connect
def log_what_celery_prints(instance: Any, options: dict[str, Any], **_: Any) -> None:
    """Log Celery's banner and notices, which would break a stream of JSON lines if printed."""
    from celery.apps import worker

    use_structlog(logfile=options.get("logfile"))
    instance.quiet = True
    worker.safe_say = lambda text, *_: logging.getLogger("celery.worker").info(text)


@signals.celeryd_after_setup.connect
def take_upgrades(**_: Any) -> None:
    """Read the upgrade queues too, whichever queues the worker was started with."""
    for universe in universes:
        app.amqp.queues.select_add(declare(upgrade_queue(universe)))


@signals.worker_process_init.connect
def collect_garbage_rarely(**_: Any) -> None:
    """Make full collections rare: each one walks the whole cache of the universe."""
    gc.freeze()
    gc.set_threshold(300_000, 50, 100)


@signals.task_prerun.connect
def bind_task(task_id: str, **_: Any) -> None:
    structlog.contextvars.clear_contextvars()
    structlog.contextvars.bind_contextvars(task_id=task_id)


@signals.task_postrun.connect
def unbind_task(**_: Any) -> None:
    structlog.contextvars.clear_contextvars()


@signals.task_failure.connect
def free_lease(sender: Any, task_id: str, exception: Exception, args: Any, **_: Any) -> None:
    """Free the lease of a pool process that died, so that nobody waits for the lease to expire."""
    if sender.name == jobs.drain.name and isinstance(
        exception, WorkerLostError | TimeLimitExceeded
    ):
        WriterLease(jobs.store(args[0]), task_id).release(crashed=True)


@signals.worker_shutting_down.connect
def end_drains(**_: Any) -> None:
    """Tell the pool's tasks to end after their current batch."""
    jobs.stopping[0] = 1
