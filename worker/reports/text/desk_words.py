"""Words for the desk's results, which the terminal and the console share."""

from collections.abc import Iterable

from worker.formulas.rounding import half_up
from worker.methodologies.gpf.rules.valuation import Equity
from worker.reports.desk.company import Exclusion, Overridden
from worker.reports.desk.period import Result
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import percent, rule

# The heading of each kind of change, in the order in which an analyst should read them.
HEADINGS = {
    "excluded": "Excluded",
    "crossed": "Crossed a discount-rate rule",
    "readmitted": "No longer excluded",
    "score_lost": "Lost their score, or left the universe",
    "exclusion_changed": "Still excluded, under other rules",
    "reverted": "Changed rule or status, and changed back",
    "new_case": "New cases",
    "case_updated": "News of earlier cases",
    "case_retracted": "Cases taken back",
    "moved": "Largest other moves",
    "newly_scored": "Newly scored",
}


def signed(number: float, places: int) -> str:
    """A change with its sign. One that rounds to 0 has none."""
    rounded = half_up(number, places)
    return f"{rounded:+,.{places}f}" if rounded else f"{0:.{places}f}"


def amount(value: float | None, currency: str | None = None) -> str:
    """An amount of money, to the whole unit."""
    return "-" if value is None else f"{half_up(value, 0) + 0.0:,.0f} {currency or ''}".rstrip()


def exclusion_words(company: str | None, exclusions: Iterable[Exclusion]) -> str:
    return "; ".join(
        in_words(one.rule)
        + (f" (through {one.company})" if one.company != company else "")
        + (f": {one.reason}" if one.reason else "")
        for one in exclusions
    )


def inputs_words(equity: Equity) -> str:
    """An analyst's valuation inputs."""
    parts, currency = [f"WACC {percent(equity.wacc, 2)}"], equity.currency or ""
    if equity.growth is not None:
        parts.append(f"growth {percent(equity.growth, 2)}")
    if equity.target_price is not None:
        parts.append(f"target {equity.target_price:,.2f} {currency}".rstrip())
    else:
        flows = " / ".join(f"{flow:,.12g}" for flow in equity.cash_flows)
        parts.append(f"cash flows {flows} {currency}".rstrip())
        parts += [f"net debt {equity.net_debt:,.12g}", f"shares {equity.shares:,.12g}"]
    return ", ".join(parts)


def override_words(company: str, override: Overridden) -> str:
    """An override, with each of its figures beside the model's."""
    figures = ", ".join(
        f"{name.upper()} {override.published[name]} (model {override.model[name]})"
        for name in (*override.pillars, "esg")
    )
    whose = f" of its parent {override.company}" if override.company != company else ""
    return (
        f"Override{whose}: {figures}. By {override.by}, until {override.until}: {override.reason}"
    )


def result_words(result: Result | None) -> str:
    """A company's result at one moment, as in "ESG 5.8, moderate to high risk, +25 bps"."""
    if result is None:
        return "no score"
    if result.risk is None:
        return result.status
    text = f"ESG {result.esg}, {rule(result.risk, result.adjustment_bps or 0)}"
    if result.adjusted_target_price is not None:
        text += f", target {result.adjusted_target_price:,.2f} {result.currency or ''}"
    return text.rstrip()
