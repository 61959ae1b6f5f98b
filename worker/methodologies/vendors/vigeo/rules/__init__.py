"""Vigeo Eiris's facts and rules."""

from worker.methodologies.vendors.rules.interface import VendorRules
from worker.methodologies.vendors.rules.readers import past_of_rating, rating_field
from worker.methodologies.vendors.vigeo.rules import facts, ratings
from worker.methodologies.vendors.vigeo.rules.ratings import RATINGS

VENDOR = VendorRules(
    rule_sets=[facts.RULES, ratings.RULES],
    inputs=[RATINGS],
    pillars=rating_field(RATINGS, "pillars"),
    past_scores=past_of_rating(RATINGS, "vigeo"),
    block=ratings.block,
    block_inputs=[ratings.CASE_NEWS],
    block_policy=ratings.CASE_PARAMETERS,
    flags=rating_field(RATINGS, "flags", ()),
)
