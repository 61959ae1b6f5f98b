"""The figures of a valuation signal that notices, impacts and reports compare."""

from msgspec import Struct


class ValuationFigures(Struct, frozen=True, gc=False):
    """A company's status, score, discount rule and adjusted target price at one moment."""

    status: str
    esg: float | None = None
    risk: str | None = None
    adjustment_bps: int | None = None
    adjusted_target_price: float | None = None
    currency: str | None = None

    @property
    def rule(self) -> tuple[str, str | None, int | None]:
        """The status and the discount-rate rule. A company crosses a rule when these change."""
        return self.status, self.risk, self.adjustment_bps

    def rule_in_words(self, more: str = "") -> str:
        """Write the rule, as in "low risk (ESG 7.4, -25 bps)". `more` goes in the brackets."""
        risk = (self.risk or "").replace("moderate_high", "moderate to high")
        bps = f"{self.adjustment_bps:+}" if self.adjustment_bps else "0"
        return f"{risk} risk (ESG {self.esg}, {bps} bps{more})"
