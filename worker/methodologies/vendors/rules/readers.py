"""Reads the parts of a vendor's stored rating, for its `VendorRules`."""

from collections.abc import Callable
from typing import Any

from messages.fields import Pillar, Vendor
from worker.engine.graph import View
from worker.engine.tables import Table
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.past import RatingWithPast
from worker.methodologies.vendors.rules.stated_past import stated_past


def rating_field(ratings: Table[Any], name: str, unrated: Any = None) -> Callable[[View, str], Any]:
    """A function that gives one field of a company's rating, or `unrated` if it has no rating."""
    return lambda view, company: getattr(r, name) if (r := view.get(ratings, company)) else unrated


def past_of_rating(
    ratings: Table[RatingWithPast], vendor: Vendor
) -> Callable[[View, str, Pillar], list[PastScore]]:
    """A function that gives a pillar's past scores: the rating's, or else the stated ones."""

    def past_scores(view: View, company: str, pillar: Pillar) -> list[PastScore]:
        if (rated := view.get(ratings, company)) and rated.past:
            return rated.past[pillar]
        return stated_past(vendor, view, company, pillar)

    return past_scores
