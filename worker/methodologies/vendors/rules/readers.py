"""Reads the parts of a vendor's stored rating, for its `VendorRules`."""

from collections.abc import Callable
from typing import Any

from worker.engine.graph import View
from worker.engine.tables import Table


def rating_field(ratings: Table[Any], name: str, unrated: Any = None) -> Callable[[View, str], Any]:
    """A function that gives one field of a company's rating, or `unrated` if it has no rating."""
    return lambda view, company: getattr(r, name) if (r := view.get(ratings, company)) else unrated
