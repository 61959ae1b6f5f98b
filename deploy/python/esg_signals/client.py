"""The client, which publishes events and consumes signals."""

from ._messages.client import Client, Overloaded

__all__ = ["Client", "Overloaded"]
