"""Whether a company can be scored, and from which vendor's pillars."""

from msgspec import Struct

from messages.fields import Status
from worker.engine.graph import Rule, RuleSet, View
from worker.engine.tables import Table, table
from worker.methodologies.issuers.rules.companies import PROFILES, SCREENING, active_rules
from worker.methodologies.vendors.rules.registry import SCREENS, VENDOR_INPUTS, VENDORS
from worker.methodologies.vendors.rules.stated import Pillars


class Eligible(Struct, frozen=True, tag="Rated", gc=False):
    """A company that has all it needs for a score."""

    market: str
    sector: str
    vendor: str
    pillars: Pillars
    flags: tuple[str, ...]

    @property
    def peer_group(self) -> str:
        return f"{self.market}/{self.vendor}"


class Ineligible(Struct, frozen=True, tag="Unrated", gc=False):
    """A company without a score, and why."""

    status: Status
    flags: tuple[str, ...] = ()


Eligibility = Eligible | Ineligible

ELIGIBILITY: Table[Eligibility] = table("standing", Eligibility)


def eligibility(view: View, company: str) -> Eligibility | None:
    profile = view.get(PROFILES, company)
    if profile is None:
        return None
    if profile.removed:
        return Ineligible("removed")
    rules = active_rules(view, company)
    for screen in SCREENS:
        if screen.is_on(view.policy) and view.get(screen.failing, company):
            rules = sorted({*rules, screen.rule})
    if rules:
        return Ineligible("excluded", tuple(f"excluded:{rule}" for rule in rules))
    order = view.policy.vendors.order
    for vendor in order:
        if pillars := VENDORS[vendor].pillars(view, company):
            break
    if not (profile.market and profile.sector and pillars):
        inputs = {"market": profile.market, "sector": profile.sector, "vendor_score": pillars}
        return Ineligible("unscored", tuple(f"no_{name}" for name in inputs if not inputs[name]))
    flags = pillars.flags if vendor == order[0] else (*pillars.flags, "fallback_vendor")
    return Eligible(profile.market, profile.sector, vendor, pillars, flags)


ELIGIBILITY_RULE = Rule(
    name="standing",
    table=ELIGIBILITY,
    compute=eligibility,
    inputs=[PROFILES, SCREENING, *VENDOR_INPUTS, *(screen.failing for screen in SCREENS)],
    policy={"vendors.order": PROFILES, **{screen.parameter: screen.failing for screen in SCREENS}},
)

RULES = RuleSet(rules=[ELIGIBILITY_RULE])
