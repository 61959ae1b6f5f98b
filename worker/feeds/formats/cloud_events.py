"""Reads files of CloudEvents, which are validated and passed on unchanged."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

from messages.errors import InvalidEvent
from messages.events import MAX_EVENT_BYTES, parse_event
from worker.feeds.rows import Problem, Row

# Text that tells events from the rows of a JSON table.
ENVELOPE = re.compile(r'"specversion"\s*:|"data"\s*:\s*\{')


def lines(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """Numbered lines. One that is too long is cut just past the limit, which then refuses it."""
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
