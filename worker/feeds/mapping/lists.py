"""Joins numbered columns, such as `cash_flows.1` and `cash_flows.2`, into lists."""

from collections.abc import Collection
from typing import Any

from messages.errors import shorten
from worker.feeds.mapping.schemas import Path
from worker.feeds.rows import BadRow

# An empty cell in a list of amounts. The stored item takes its place before the event is sent.
BLANK = ""
_AMOUNTS = "cash_flows"


def with_lists(data: dict[Any, Any], first: int, columns: Collection[Path]) -> Any:
    """Turn each dict that is keyed by position into a list. `first` is the first position."""
    if isinstance(given := data.get(_AMOUNTS), dict):
        places = sorted(int(path[1]) for path in columns if path[0] == _AMOUNTS and path[1:])
        items = _joined({place: given.get(place, BLANK) for place in places}, first)
        # <clear> in the last columns shortens the list.
        while items and items[-1] in (None, BLANK) and None in items:
            items.pop()
        data = data | {_AMOUNTS: items or None}
    return _joined(data, first)


def _joined(value: Any, first: int) -> Any:
    if not isinstance(value, dict):
        return value
    if not any(isinstance(step, int) for step in value):
        return {name: _joined(item, first) for name, item in value.items()}
    places = sorted(value)
    if places[0] > first or places[-1] - places[0] >= len(places):
        raise BadRow(f"a list has a gap: it gives only items {shorten(places)}")
    return [_joined(value[place], first) for place in places]
