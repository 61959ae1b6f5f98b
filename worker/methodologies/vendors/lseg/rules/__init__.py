"""LSEG's facts and rules."""

from worker.methodologies.vendors.lseg.rules import (
    combined,
    controversies,
    filings,
    ratings,
    statements,
)
from worker.methodologies.vendors.rules.interface import Screen, VendorRules
from worker.methodologies.vendors.rules.readers import rating_field

VENDOR = VendorRules(
    rule_sets=[statements.RULES],
    ranking=[filings.RULES, filings.CATEGORY_RANKS.rules, ratings.RULES],
    overlay=[controversies.RULES, controversies.CONTROVERSY_RANKS.rules, combined.RULES],
    inputs=[ratings.RATINGS],
    pillars=rating_field(ratings.RATINGS, "pillars"),
    block=combined.block,
    flags=combined.flags,
    block_inputs=[controversies.CONTROVERSIES, controversies.CONTROVERSY_RANKS.places],
    block_policy=combined.PARAMETERS,
    screen=Screen(rule="lseg_esgc", parameter="lseg.esgc_floor", failing=combined.BELOW_FLOOR),
)
