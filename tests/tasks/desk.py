"""Runs a real worker of `desk_app`."""

import json
import sys

from tests.support.processes import Service, environment


class Desk(Service):
    """`queues` gives each queue's arguments by its name."""

    def __init__(self, folder, broker_url, queues, **transport_options):
        self._file = folder / "received.txt"
        self._file.touch()
        command = [sys.executable, "-m", "celery", "-A", "tests.tasks.desk_app", "worker"]
        command += ["--pool=solo", "--without-mingle", "--without-gossip", "--loglevel=INFO"]
        settings = {
            "DESK_BROKER": broker_url,
            "DESK_OPTIONS": json.dumps(transport_options),
            "DESK_QUEUES": json.dumps(queues),
            "DESK_FILE": str(self._file),
        }
        super().__init__(command, folder / "desk.log", environment() | settings)

    def received(self, queue):
        """The ids of the signals that its task has handled from one queue, in order."""
        lines = (line.split(" ", 1) for line in self._file.read_text().split("\n")[:-1])
        return [signal_id for name, signal_id in lines if name == queue]
