"""MSCI's facts and rules. A company with stated pillars alone runs none of these rules."""

from worker.engine.facts import value_of
from worker.engine.graph import Content, View
from worker.formulas.pillars import PILLARS
from worker.methodologies.vendors.msci.rules import benchmarks, facts, lenders, ratings
from worker.methodologies.vendors.msci.rules.ratings import RATINGS, summary
from worker.methodologies.vendors.rules.interface import VendorRules
from worker.methodologies.vendors.rules.stated import STATED, Pillars, stated_pillars


def _pillars(view: View, company: str) -> Pillars | None:
    if rating := view.get(RATINGS, company):
        return rating.pillars
    return stated_pillars(view, "msci", company, absorbs=True)


def _block(view: View, company: str) -> Content | None:
    if rating := view.get(RATINGS, company):
        return rating.block | {"flags": rating.flags}
    if fields := view.get(STATED["msci"], company):
        return summary([value_of(fields, pillar) for pillar in PILLARS], fields)
    return None


VENDOR = VendorRules(
    rule_sets=[facts.RULES, lenders.RULES, benchmarks.RULES, ratings.RULES],
    inputs=[STATED["msci"], RATINGS],
    pillars=_pillars,
    past_in=RATINGS,
    block=_block,
)
