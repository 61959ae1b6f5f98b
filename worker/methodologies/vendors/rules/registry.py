"""Loads the rules of each vendor that the contract names, from the folder of that name."""

from importlib import import_module

from messages.fields import VENDOR_SCALES, Pillar
from worker.engine.graph import View
from worker.engine.history import heads
from worker.methodologies.controversies.formulas.absorption import PastScore
from worker.methodologies.vendors.rules.interface import VendorRules
from worker.methodologies.vendors.rules.stated import STATED
from worker.methodologies.vendors.rules.stated_past import stated_past

VENDORS: dict[str, VendorRules] = {
    name: import_module(f"worker.methodologies.vendors.{name}.rules").VENDOR
    for name in VENDOR_SCALES
}
VENDOR_INPUTS = [table for vendor in VENDORS.values() for table in vendor.inputs]
VENDOR_HISTORIES = [heads(STATED[name]) for name in VENDORS]
SCREENS = [vendor.screen for vendor in VENDORS.values() if vendor.screen]

RULE_SETS = [rules for vendor in VENDORS.values() for rules in vendor.rule_sets]
RANKING = [rules for vendor in VENDORS.values() for rules in vendor.ranking]
OVERLAY = [rules for vendor in VENDORS.values() for rules in vendor.overlay]


def past_scores(view: View, vendor: str, company: str, pillar: Pillar) -> list[PastScore]:
    """A vendor's scores for a pillar out of 10, oldest first."""
    ratings = VENDORS[vendor].past_in
    if ratings and (rating := view.get(ratings, company)) and rating.past:
        return rating.past[pillar]
    return stated_past(vendor, view, company, pillar)
