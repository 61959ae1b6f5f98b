"""Loads the rules of each vendor that the contract names, from the folder of that name."""

from importlib import import_module

from messages.fields import VENDOR_SCALES
from worker.methodologies.vendors.rules.interface import VendorRules

VENDORS: dict[str, VendorRules] = {
    name: import_module(f"worker.methodologies.vendors.{name}.rules").VENDOR
    for name in VENDOR_SCALES
}
VENDOR_INPUTS = [table for vendor in VENDORS.values() for table in vendor.inputs]
SCREENS = [vendor.screen for vendor in VENDORS.values() if vendor.screen]

RULE_SETS = [rules for vendor in VENDORS.values() for rules in vendor.rule_sets]
RANKING = [rules for vendor in VENDORS.values() for rules in vendor.ranking]
OVERLAY = [rules for vendor in VENDORS.values() for rules in vendor.overlay]
