"""The public contract of esg-signals: events, signals and the keys that carry them."""

from .errors import EsgError, InvalidEvent
from .events import EVENT_TYPES, Event, parse_event
from .signals import SIGNAL_TYPES, Signal, parse_signal
from .streams import Streams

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
