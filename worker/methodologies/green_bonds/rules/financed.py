"""The avoided emissions that a holder of a green bond finances, for portfolios to read."""

from msgspec import Struct

from worker.engine.tables import table


class Financed(Struct, frozen=True, gc=False):
    """Avoided tCO2e for each USD million of nominal held, as published. A benefit is positive."""

    annual_tonnes_per_usd_million: float | None
    lifetime_tonnes_per_usd_million: float | None
    issuer: str | None
    # False for a bond that is labelled social or not green.
    is_green: bool = True


# By ISIN: a row for every green bond, which changes only when these fields do.
FINANCED = table("green-financed", Financed)
