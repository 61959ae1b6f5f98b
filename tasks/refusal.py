"""A dead letter for a Celery message, which never reached the event log."""

from typing import NamedTuple

import structlog
from redis import RedisError

from messages.consuming import will_pass
from tasks import jobs
from tasks.application import address
from worker.store import refusals

log = structlog.get_logger()


class Refusal(NamedTuple):
    """A refused message and the reason. A message that comes again adds no second dead letter."""

    universe: str
    message_id: str
    content: bytes
    reason: str

    def write(self) -> bool:
        """Add the dead letter. Return False if the server is unreachable or full for now."""
        store = jobs.store(self.universe)
        try:
            if refusals.refuse(store, self.message_id, self.content, self.reason):
                log.warning("dead_letter", universe=self.universe, reason=self.reason)
        except RedisError as error:
            if will_pass(error):
                return False
            self.log_unwritten(address.explain(error))
        return True

    def log_unwritten(self, error: str) -> None:
        """Write the whole message to the worker's log, which is then its only copy."""
        log.error(
            "dead_letter_unwritten",
            universe=self.universe,
            reason=self.reason,
            error=error,
            content=self.content.decode(errors="backslashreplace"),
        )
