"""Vigeo Eiris's facts and rules."""

from worker.methodologies.vendors.rules.interface import VendorRules
from worker.methodologies.vendors.vigeo.rules import facts, ratings

VENDOR = VendorRules(
    rule_sets=[facts.RULES, ratings.RULES],
    inputs=[ratings.RATINGS],
    pillars=ratings.pillars,
    past_in=ratings.RATINGS,
    block=ratings.block,
    block_inputs=[ratings.CASE_NEWS],
    block_policy=ratings.CASE_PARAMETERS,
)
