"""A consumer's program. It imports the modules that its arguments name, then checks the result.

The tests copy it into a project, with or without a `messages` of its own.
"""

import pickle
import sys
from importlib import import_module
from pathlib import Path

for name in sys.argv[1:]:
    import_module(name)
assert ("messages" in sys.modules) == any(name.startswith("messages") for name in sys.argv[1:])

import messages  # noqa: E402

esg, client = import_module("esg_signals"), import_module("esg_signals.client")

envelope = {"specversion": "1.0", "source": "desk", "id": "1", "type": "esg.cg.rating"}
event = esg.Event(**envelope, subject="SS", data=esg.CgRating(stars=4))
assert esg.parse_event(event.to_json()) == event == pickle.loads(pickle.dumps(event))
for model in [*esg.EVENT_TYPES.values(), *esg.SIGNAL_TYPES.values()]:
    assert getattr(esg, model.__name__) is model
assert esg.Overloaded is client.Overloaded

refusal = None
try:
    # The event has no subject, so it is refused before any connection is made.
    client.Client("unix://unused.sock").publish(envelope)
except esg.InvalidEvent as error:
    refusal = error
assert isinstance(refusal, esg.EsgError)

if Path(messages.__file__).is_relative_to(Path(__file__).parent):
    print(messages.OWNER, import_module("tasks").OWNER, import_module("worker").OWNER)
else:
    import messages.client
    from messages.green.signal import GreenBondSignal

    assert isinstance(refusal, messages.EsgError)
    assert all(getattr(messages, name) is getattr(esg, name) for name in messages.__all__)
    assert messages.client.Client is client.Client
    assert GreenBondSignal is esg.GreenBondSignal
    print("shared")
