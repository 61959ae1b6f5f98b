"""Another team's Celery app. It writes each signal's id to a file, and shares no code with us."""

import json
import os

from celery import Celery
from kombu import Queue

app = Celery("desk", broker=os.environ["DESK_BROKER"])
app.conf.update(
    broker_transport_options=json.loads(os.environ["DESK_OPTIONS"]),
    task_queues=[
        Queue(name, routing_key=name, queue_arguments=arguments)
        for name, arguments in json.loads(os.environ["DESK_QUEUES"]).items()
    ],
)


@app.task(name="desk.on_signal", bind=True)
def on_signal(self, signal):
    with open(os.environ["DESK_FILE"], "a") as file:  # noqa: PTH123
        print(self.request.delivery_info["routing_key"], signal["id"], file=file)
