"""Configures the Celery app. A Celery message is never the only copy of anything."""

from celery.schedules import crontab
from kombu import Exchange, Queue

from messages.errors import EsgError
from tasks.broker import broker_settings
from tasks.isolated import IsolatedCelery
from worker.settings import Settings
from worker.store.address import Address
from worker.store.versions import FORMAT, RULES

GENERAL_QUEUE = "esg"

try:
    settings = Settings.load()
    universes = settings.served
    address = Address.of(settings)
except EsgError as error:
    raise SystemExit(f"error: {error}") from None


def drain_queue(universe: str) -> str:
    """The name of a universe's own queue. Only the workers that serve the universe read it."""
    return f"esg.drain.{universe}"


def upgrade_queue(universe: str) -> str:
    """The name of a universe's upgrade queue. Earlier releases, which lack the task, ignore it."""
    return f"esg.upgrade.{universe}.{FORMAT}-{RULES}"


def declare(name: str) -> Queue:
    """A queue with an exchange of its own."""
    return Queue(name, Exchange(name), routing_key=name)


task_queues = [GENERAL_QUEUE, *map(drain_queue, universes)]
all_queues = [*task_queues, *map(upgrade_queue, universes)]

# Workers start these tasks by themselves. Beat may still be run, as both are safe to repeat.
_SCHEDULES = {"tick": crontab(minute=0)}
if settings.archive_root:
    _SCHEDULES["retain"] = crontab(minute=30, hour=0)

app = IsolatedCelery("esg")
app.conf.update(
    **broker_settings(address),
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    # A full or read-only server answers with errors. Wait for it rather than exit.
    broker_channel_error_retry=True,
    task_queues=list(map(declare, task_queues)),
    task_default_queue=GENERAL_QUEUE,
    task_ignore_result=True,
    # These two settings leave a message in Redis, for any worker, until a process here is free.
    task_acks_late=True,
    worker_prefetch_multiplier=1,
    worker_enable_prefetch_count_reduction=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    # This keeps our control commands apart from those of other Celery apps on the server.
    control_exchange="esg",
    timezone="UTC",
    # Beat needs no schedule file, because the next run does the work of any missed run.
    beat_scheduler="celery.beat:Scheduler",
    beat_schedule={
        f"{task}-{universe}": {
            "task": f"esg.{task}",
            "schedule": schedule,
            "args": [universe],
            "options": {"queue": drain_queue(universe)},
        }
        for task, schedule in _SCHEDULES.items()
        for universe in universes
    },
)
