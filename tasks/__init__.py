"""The Celery app: `celery -A tasks worker` runs it. Beat is not needed."""

from tasks import hooks, inbox, jobs, pool, submit
from tasks.application import app

__all__ = ["app", "hooks", "inbox", "jobs", "pool", "submit"]
