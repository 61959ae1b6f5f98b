"""The real app, except that one vendor score, and one call of `esg.submit`, kill their process."""

import os
import signal

from tasks import app
from worker.methodologies.gpf.rules import scores
from worker.store import deliveries

__all__ = ["app"]

_rescale = scores.rescale


def _lethal(pillar, score, *rest):
    # It has more decimals than any other score, even an equated one.
    if score == 6.66001:
        os.kill(os.getpid(), signal.SIGKILL)
    return _rescale(pillar, score, *rest)


scores.rescale = _lethal

_send_batch = deliveries.send_batch


def _lethal_batch(store, events, *rest):
    if any(b"LETHAL" in raw for raw in events):
        os.kill(os.getpid(), signal.SIGKILL)
    return _send_batch(store, events, *rest)


deliveries.send_batch = _lethal_batch
