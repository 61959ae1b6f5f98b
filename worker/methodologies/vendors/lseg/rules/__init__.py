"""LSEG's facts and rules."""

from worker.engine.graph import View
from worker.methodologies.vendors.lseg.rules import (
    combined,
    controversies,
    filings,
    ratings,
    statements,
)
from worker.methodologies.vendors.rules.interface import Screen, VendorRules
from worker.methodologies.vendors.rules.stated import Pillars


def pillars(view: View, company: str) -> Pillars | None:
    rating = view.get(ratings.RATINGS, company)
    return rating.pillars if rating else None


VENDOR = VendorRules(
    rule_sets=[statements.RULES],
    ranking=[filings.RULES, filings.CATEGORY_RANKS.rules, ratings.RULES],
    overlay=[controversies.RULES, controversies.CONTROVERSY_RANKS.rules, combined.RULES],
    inputs=[ratings.RATINGS],
    pillars=pillars,
    block=combined.block,
    flags=combined.flags,
    block_inputs=[controversies.CONTROVERSIES, controversies.CONTROVERSY_RANKS.places],
    block_policy=combined.PARAMETERS,
    screen=Screen(rule="lseg_esgc", parameter="lseg.esgc_floor", failing=combined.BELOW_FLOOR),
)
