"""Whether a company can be scored, and from which vendor's pillars or which ancestor's score."""

from typing import Any, cast

from msgspec import Struct
from msgspec.structs import replace

from messages.fields import Status
from worker.engine.graph import Link, RuleSet, Transaction, View
from worker.engine.indexes import Readers
from worker.engine.tables import Table, table
from worker.formulas.moments import DAY, months_later
from worker.formulas.pillars import PILLARS
from worker.methodologies.issuers.rules.clock import Calendar, has_come
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.issuers.rules.families import MERGED_IN, ancestors, dependants
from worker.methodologies.issuers.rules.screening import SCREENING, active_rules
from worker.methodologies.vendors.formulas.equating import equated
from worker.methodologies.vendors.rules.overlap import EQUATINGS, Equating
from worker.methodologies.vendors.rules.registry import SCREENS, VENDOR_INPUTS, VENDORS
from worker.methodologies.vendors.rules.stated import Pillars

RULES = RuleSet()


class Eligible(Struct, frozen=True, tag="Rated", omit_defaults=True, gc=False):
    """A company that has all it needs for a score."""

    market: str
    sector: str
    vendor: str
    # If there is an equating, these pillars are already on the first vendor's scale.
    pillars: Pillars
    flags: tuple[str, ...]
    stale_from: int | None
    equating: Equating | None = None
    sets_minimum: bool = True

    @property
    def peer_group(self) -> str:
        """The market and vendor whose minimum the company is rescaled against."""
        return f"{self.market}/{self.equating.onto if self.equating else self.vendor}"


class Inherits(Struct, frozen=True, tag=True, gc=False):
    """A company that no vendor covers, and that takes an ancestor's score."""

    ancestor: str


class Ineligible(Struct, frozen=True, tag="Unrated", gc=False):
    """A company without a score, and why."""

    status: Status
    flags: tuple[str, ...] = ()


Eligibility = Eligible | Inherits | Ineligible


def _stale_times(one: Eligibility) -> tuple[int, ...]:
    return (one.stale_from,) if isinstance(one, Eligible) and one.stale_from is not None else ()


ELIGIBILITY = table("standing", cast(type[Eligibility], Eligibility))

# By `MARKET/vendor`: the companies that fall back on that vendor.
_FALLING_BACK = Readers("falling-back")
_STALENESS = Calendar(RULES, "stale", ELIGIBILITY, _stale_times)
_SCREENED: list[Table[Any]] = [SCREENING, MERGED_IN, *(screen.failing for screen in SCREENS)]


@_STALENESS.when_due
@RULES.rule(
    ELIGIBILITY,
    inputs=[
        PROFILES,
        *VENDOR_INPUTS,
        *_SCREENED,
        *(Link(rows, dependants) for rows in _SCREENED),
        _FALLING_BACK.link(EQUATINGS),
    ],
    policy={
        "vendors.order": PROFILES,
        "vendors.stale_months": PROFILES,
        "rescale.listed_only": PROFILES,
        **{screen.parameter: screen.failing for screen in SCREENS},
    },
)
def eligibility(view: View, company: str) -> Eligibility | None:
    """Find the vendor or ancestor that a company's score comes from, or why it has no score."""
    profile = view.get(PROFILES, company)
    if profile is None:
        return None
    if profile.removed:
        return Ineligible(
            "removed", (f"merged_into:{profile.merger.into}",) if profile.merger else ()
        )
    above = list(ancestors(view, company, profile)) if profile.parent else []
    if exclusions := _exclusions(view, company, above):
        return Ineligible("excluded", exclusions)
    for vendor in view.policy.vendors.order:
        if pillars := VENDORS[vendor].pillars(view, company):
            break
    else:
        for ancestor in above:
            if isinstance(view.get(ELIGIBILITY, ancestor), Eligible):
                return Inherits(ancestor)
    if not (profile.market and profile.sector and pillars):
        inputs = {"market": profile.market, "sector": profile.sector, "vendor_score": pillars}
        return Ineligible("unscored", tuple(f"no_{name}" for name in inputs if not inputs[name]))
    return _eligible(view, profile, profile.market, profile.sector, vendor, pillars)


def _exclusions(view: View, company: str, above: list[str]) -> tuple[str, ...]:
    """The exclusion flags of a company, from its own screening rules and its ancestors'."""
    flags = set()
    for name in (company, *above):
        rules = active_rules(view, name)
        for screen in SCREENS:
            if screen.is_on(view.policy) and view.get(screen.failing, name):
                rules.add(screen.rule)
        if rules:
            flags |= {f"excluded:{rule}" for rule in rules}
            if name != company:
                flags.add(f"excluded_with_parent:{name}")
    return tuple(sorted(flags))


def _eligible(
    view: View, profile: Profile, market: str, sector: str, vendor: str, pillars: Pillars
) -> Eligible:
    """Build an `Eligible`, with a fallback vendor's pillars equated and stale pillars flagged."""
    policy, flags, equating, stale_from = view.policy, pillars.flags, None, None
    if vendor != policy.vendors.order[0]:
        flags += ("fallback_vendor",)
        if equating := view.get(EQUATINGS, f"{market}/{vendor}"):
            flags += ("equated",)
            lines = zip(PILLARS, pillars.scores, equating.lines, strict=True)
            e, s, g = (equated(pillar, score, *line) for pillar, score, line in lines)
            pillars = replace(pillars, scores=(e, s, g))
    if pillars.dated is not None:
        stale_from = months_later(pillars.dated // DAY * DAY, policy.vendors.stale_months) + DAY
        if has_come(view, stale_from):
            flags += ("stale_vendor_score",)
    sets_minimum = not equating and (profile.listed or not policy.rescale.listed_only)
    return Eligible(market, sector, vendor, pillars, flags, stale_from, equating, sets_minimum)


def _fallback_group(one: Eligibility | None) -> list[str]:
    if isinstance(one, Eligible) and "fallback_vendor" in one.flags:
        return [f"{one.market}/{one.vendor}"]
    return []


@RULES.trigger(ELIGIBILITY)
def _changed(
    tx: Transaction, company: str, old: Eligibility | None, new: Eligibility | None
) -> None:
    if (left := _fallback_group(old)) != (joined := _fallback_group(new)):
        _FALLING_BACK.move(tx, company, left, joined)
    if isinstance(old, Eligible) != isinstance(new, Eligible):
        tx.invalidate(eligibility, dependants(tx, company))


@RULES.trigger(PROFILES)
def _profile_changed(
    tx: Transaction, company: str, old: Profile | None, new: Profile | None
) -> None:
    before, after = ((one.parent, one.merger) if one else (None, None) for one in (old, new))
    if before != after:
        tx.invalidate(eligibility, dependants(tx, company))
