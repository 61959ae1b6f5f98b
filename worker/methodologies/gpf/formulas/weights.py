"""GPF's sector weights (section 3 D of the paper)."""

from worker.formulas.pillars import Triple
from worker.formulas.steps import cached_formula, step


@step("Vendor's G weight")
def vendor_share(e: float, s: float, g: float) -> float:
    """g / (e + s + g), since a vendor's rounded weights need not sum to 1"""
    return g / (e + s + g)


@step("G weight")
def governance_weight(vendor_g: float, multiplier: float, lowest: float, highest: float) -> float:
    """vendor_g × multiplier, held between lowest and highest"""
    return min(max(vendor_g * multiplier, lowest), highest)


@step("E and S weights", gives=("e", "s"))
def remaining_weights(
    g: float, vendor_e: float, vendor_s: float, committee_e: float | None
) -> tuple[float, float]:
    """E is committee_e, at most 1 − g, and S is 1 − g − E. Without committee_e, they share 1 − g
    as vendor_e to vendor_s, or equally if both are 0
    """
    rest = 1 - g
    if committee_e is not None:
        e = min(committee_e, rest)
    elif vendor_e + vendor_s == 0:
        e = rest / 2
    else:
        e = rest * vendor_e / (vendor_e + vendor_s)
    return e, rest - e


@cached_formula
def gpf_weights(
    vendor: Triple, committee_e: float | None, multiplier: float, lowest: float, highest: float
) -> Triple:
    """Compute GPF's E, S and G weights from the vendor's weights, which need not sum to 1."""
    vendor_e, vendor_s, _ = vendor
    g = governance_weight(vendor_share(*vendor), multiplier, lowest, highest)
    e, s = remaining_weights(g, vendor_e, vendor_s, committee_e)
    return e, s, g
