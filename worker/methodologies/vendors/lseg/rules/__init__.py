"""LSEG's facts and rules."""

from worker.methodologies.vendors.lseg.rules import (
    combined,
    controversies,
    filings,
    ratings,
    statements,
)
from worker.methodologies.vendors.rules.interface import VendorRules

VENDOR = VendorRules(
    rule_sets=[statements.RULES],
    ranking=[filings.RULES, filings.CATEGORY_RANKS.rules, ratings.RULES],
    overlay=[controversies.RULES, controversies.CONTROVERSY_RANKS.rules, combined.RULES],
    inputs=[ratings.RATINGS],
    pillars=ratings.pillars,
    block=combined.block,
    block_inputs=[controversies.CONTROVERSIES, controversies.CONTROVERSY_RANKS.places],
    block_policy=combined.PARAMETERS,
    screen=combined.SCREEN,
)
