"""The `vendor` signal: each vendor's own view of a company."""

from worker.engine.graph import Content, RuleSet, View
from worker.methodologies.issuers.rules.companies import PROFILES
from worker.methodologies.vendors.rules.disagreement import DISPUTED, disagreement_flags
from worker.methodologies.vendors.rules.registry import VENDOR_INPUTS, VENDORS

RULES = RuleSet()


@RULES.output(
    "vendor",
    inputs=[
        PROFILES,
        DISPUTED,
        *VENDOR_INPUTS,
        *(table for vendor in VENDORS.values() for table in vendor.block_inputs),
    ],
    policy={path: rows for one in VENDORS.values() for path, rows in one.block_policy.items()},
)
def vendor_signal(view: View, company: str) -> Content | None:
    """Join the blocks and flags of the vendors that cover a company."""
    profile = view.get(PROFILES, company)
    if profile is None:
        return None
    if profile.removed:
        return {"status": "removed", "flags": []}
    blocks: Content = {}
    flags = disagreement_flags(view, company)
    for name, vendor in VENDORS.items():
        if block := vendor.block(view, company):
            own_flags = block.pop("flags", ())
            if own_flags or any(figure is not None for figure in block.values()):
                blocks[name] = block
                flags += own_flags
    return {"status": "scored" if blocks else "unscored", **blocks, "flags": sorted(flags)}
