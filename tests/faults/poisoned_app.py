"""The real app, except that one vendor score kills the process that scores it."""

import os
import signal

from tasks import app
from worker.methodologies.gpf.rules import scores

__all__ = ["app"]

_rescale = scores.rescale


def _lethal(pillar, score, *rest):
    if score == 6.66:
        os.kill(os.getpid(), signal.SIGKILL)
    return _rescale(pillar, score, *rest)


scores.rescale = _lethal
