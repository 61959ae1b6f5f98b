"""Vigeo Eiris's facts and rules."""

from worker.engine.graph import Content, View
from worker.methodologies.vendors.rules.interface import VendorRules
from worker.methodologies.vendors.rules.stated import Pillars
from worker.methodologies.vendors.vigeo.rules import facts, ratings
from worker.methodologies.vendors.vigeo.rules.ratings import RATINGS


def _pillars(view: View, company: str) -> Pillars | None:
    rating = view.get(RATINGS, company)
    return rating.pillars if rating else None


def _block(view: View, company: str) -> Content | None:
    rating = view.get(RATINGS, company)
    return rating.block if rating else None


def _flags(view: View, company: str) -> tuple[str, ...]:
    rating = view.get(RATINGS, company)
    return rating.flags if rating else ()


VENDOR = VendorRules(
    rule_sets=[facts.RULES, ratings.RULES],
    inputs=[RATINGS],
    pillars=_pillars,
    block=_block,
    flags=_flags,
)
