"""Reads files of CloudEvents, which are validated and passed on unchanged."""

import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from msgspec import Struct, convert, json

from messages.errors import InvalidEvent
from messages.events import MAX_EVENT_BYTES, decode, parse_event
from worker.feeds.rows import Problem, Row

# A pattern that tells a file of events from a JSON table.
EVENT_MARK = re.compile(r'"specversion"\s*:|"data"\s*:\s*\{')


class Envelope(Struct, gc=False):
    """The attributes that identify an event and say where it came from."""

    source: str
    id: str
    type: str
    subject: str | None = None
    # Another producer may use these extensions for anything.
    file: Any = None
    row: Any = None


_decode_envelope = json.Decoder(Envelope).decode


def envelope(event: bytes) -> Envelope:
    """Read an event's envelope quickly. Raise ValueError if it has none."""
    try:
        return _decode_envelope(event)
    except (ValueError, RecursionError):
        # The workers accept a little more, such as NaN in an extension.
        return convert(decode(event), Envelope)


def with_members(event: bytes, members: dict[str, object]) -> bytes:
    """Set attributes of a valid event."""
    return json.encode(decode(event) | members)


def lines(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Yield numbered lines. A line that is too long is cut just past the limit, and so refused."""
    number, room = 0, MAX_EVENT_BYTES + 3
    while line := stream.readline(room):
        rest = line
        while len(rest) == room and not rest.endswith(b"\n"):
            rest = stream.readline(room)
        for part in line.splitlines():
            number += 1
            yield number, part


def read(name: str, texts: Iterable[tuple[int, bytes]]) -> Iterator[Row | Problem]:
    """Validate numbered events. Yield each as a row, or as the reason why it is refused."""
    for number, text in texts:
        if event := text.removeprefix(b"\xef\xbb\xbf").strip():
            try:
                parse_event(event)
            except InvalidEvent as error:
                yield Problem(name, number, str(error))
            else:
                yield Row(name, number, event)
