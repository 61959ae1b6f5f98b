"""Reads a JSON array, or a series of JSON values, without holding the whole file."""

import json
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from worker.feeds.formats.grid import Grid, Line, cell_text
from worker.feeds.limits import LINE_CHARACTERS
from worker.feeds.rows import BadFile

_BETWEEN = re.compile(r"[\s,\[\]]*")
# An array under one key, as APIs wrap their results.
_WRAPPER = re.compile(r'\s*\{\s*"(?:data|rows|records|results|items|events)"\s*:\s*(?=\[)')
_WIDEST = 20_000
_decoder = json.JSONDecoder()


def is_lines(start: str) -> bool:
    """Whether the file is JSON Lines, in which a broken line does not spoil the others."""
    lines = [line.strip() for line in start.lstrip().split("\n", 20)[:20]]
    if _WRAPPER.match(start) or lines[0].startswith("[") or lines[0] == "{":
        return False
    return len(lines) == 1 or any(line[:1] + line[-1:] == "{}" for line in lines)


def documents(name: str, stream: IO[str]) -> Iterator[str]:
    """Yield the text of each value in an array, or in a series of values."""
    text = stream.read(LINE_CHARACTERS)
    wrapper = _WRAPPER.match(text)
    at, number, last = wrapper.end() if wrapper else 0, 0, ""
    closing = "]" if text[at:].lstrip().startswith("[") else ""
    while True:
        if len(text) - at < LINE_CHARACTERS and (more := stream.read(LINE_CHARACTERS)):
            text, at = text[at:] + more, 0
        gap = _BETWEEN.match(text, at)
        assert gap
        at, last = gap.end(), gap[0].strip()[-1:] or last
        if at == len(text) or (wrapper and "]" in gap[0]):
            if closing and last != closing and "]" not in gap[0]:
                raise BadFile(f"{name}: the JSON array never ends. Is the file incomplete?")
            return
        number += 1
        try:
            _, end = _decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "nested too deep, or too long")
            raise BadFile(f"{name}, item {number}: not valid JSON: {cause}") from None
        yield text[at:end]
        at, last = end, ""


def grid(name: str, open_text: Callable[[], IO[str]], by_line: bool, height: int) -> Grid:
    """Read JSON objects as rows, and nested names as dotted columns. The header is row 0."""

    def records() -> Iterator[tuple[int, dict[str, str] | str]]:
        with open_text() as stream:
            lines = iter(lambda: stream.readline(LINE_CHARACTERS), "")
            texts = enumerate(lines if by_line else documents(name, stream), 1)
            yield from ((number, _record(text)) for number, text in texts if text.strip())

    header: dict[str, None] = {}
    for _, record in records():
        header.update(dict.fromkeys(() if isinstance(record, str) else record))
        if len(header) > _WIDEST:
            raise BadFile(f"{name}: its objects have more than {_WIDEST:,} different names")

    def lines() -> Iterator[Line]:
        yield 0, list(header)
        for number, record in records():
            yield number, record if isinstance(record, str) else [record.get(h, "") for h in header]

    return Grid(name, lines, height)


def _record(text: str) -> dict[str, str] | str:
    try:
        value = json.loads(text)
        if not isinstance(value, dict):
            return "expected a JSON object"
        record = dict(_flat("", value))
        "".join((*record, *record.values())).encode()  # This fails on half a surrogate pair.
        return record
    except (ValueError, RecursionError) as error:
        return f"not valid JSON: {error}"


def _flat(prefix: str, value: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, item in value.items():
        if isinstance(item, dict):
            yield from _flat(f"{prefix}{key}.", item)
        else:
            yield prefix + key, json.dumps(item) if isinstance(item, list) else cell_text(item)
