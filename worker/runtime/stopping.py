"""Lets a long-running command stop cleanly on SIGTERM, SIGINT or SIGHUP."""

import signal
import threading

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


def stop_event() -> threading.Event:
    """An event that is set when the process is told to stop."""
    stop = threading.Event()
    for number in STOP_SIGNALS:
        # A thread sets the event, because the interrupted code may hold the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop
