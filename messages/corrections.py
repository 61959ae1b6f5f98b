"""The events that take back or clear what other events stated."""

from pydantic import Field

from .fields import EventData, EventName, Name, Text


class EventRetracted(EventData):
    """An event is taken back. Every result becomes what it would be without that event."""

    event_type = "esg.event.retracted"
    noun = "a retraction"
    subject_is = None

    source: EventName
    id: EventName
    reason: Text | None = None


class FactCleared(EventData):
    """A fact stops holding from the event's time, and nothing takes its place."""

    event_type = "esg.fact.cleared"
    noun = "a cleared fact"
    subject_is = "fact's own subject"

    type: Name = Field(description="The type of event that states the fact, such as esg.cg.rating.")


EVENTS: tuple[type[EventData], ...] = (EventRetracted, FactCleared)
