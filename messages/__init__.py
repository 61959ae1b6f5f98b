"""The public contract of esg-signals: events, signals and the keys that carry them."""

import sys
from importlib import import_module

# The package esg_signals offers this same code under a second name. Whichever name is imported
# first loads the code, and the other reuses it, so that each class exists only once.
if __name__ == "messages" and "esg_signals" in sys.modules:
    import_module("esg_signals._loading").share_as(__name__)

from .errors import EsgError, InvalidEvent
from .events import EVENT_TYPES, Event, parse_event
from .signals import SIGNAL_TYPES, Signal, parse_signal
from .streams import Streams

# esg_signals reads this marker to tell this package from a consumer's own `messages`.
_DISTRIBUTION = "esg-signals"

__all__ = [
    "EVENT_TYPES",
    "SIGNAL_TYPES",
    "EsgError",
    "Event",
    "InvalidEvent",
    "Signal",
    "Streams",
    "parse_event",
    "parse_signal",
]
