"""Who a company is, and whether it is screened out."""

from msgspec import Struct

from messages.gpf import CompanyIds, CompanyKind, CompanyRemoved, CompanyUpdated, ScreeningChanged
from worker.engine.facts import Fields, Incoming, value_of
from worker.engine.graph import Rule, RuleSet, Transaction, View
from worker.engine.tables import Table, table


class Profile(Struct, frozen=True, omit_defaults=True, gc=False):
    """The part of a company's facts that scoring reads. A new name recomputes nothing."""

    removed: bool = False
    sector: str | None = None
    market: str | None = None
    kind: CompanyKind = "corporate"
    industry_group: str | None = None
    market_cap_usd: float | None = None


# Fields as in the event, with `ids.isin` and the like apart, and `removed`.
COMPANIES: Table[Fields] = table("company", Fields)
PROFILES: Table[Profile] = table("profile", Profile)
# By rule: whether it is active, and the reason given.
SCREENING: Table[Fields] = table("screening", Fields)


def company_updated(tx: Transaction, event: Incoming[CompanyUpdated]) -> None:
    stated = event.data.model_dump(exclude_unset=True)
    if "ids" in stated:
        ids = stated.pop("ids")
        if ids is None:
            ids = dict.fromkeys(CompanyIds.model_fields)
        stated |= {f"ids.{kind}": value for kind, value in ids.items()}
    tx.set_fields(COMPANIES, event, stated | {"removed": False})


def company_removed(tx: Transaction, event: Incoming[CompanyRemoved]) -> None:
    tx.set_fields(COMPANIES, event, {"removed": True})


def screening_changed(tx: Transaction, event: Incoming[ScreeningChanged]) -> None:
    stated = {event.data.rule: {"active": event.data.active, "reason": event.data.reason}}
    tx.set_fields(SCREENING, event, stated)


def profile(view: View, company: str) -> Profile | None:
    fields = view.get(COMPANIES, company)
    if fields is None:
        return None
    return Profile(
        removed=value_of(fields, "removed"),
        sector=value_of(fields, "sector"),
        market=value_of(fields, "market"),
        kind=value_of(fields, "kind") or "corporate",
        industry_group=value_of(fields, "industry_group"),
        market_cap_usd=value_of(fields, "market_cap_usd"),
    )


def active_rules(view: View, company: str) -> list[str]:
    """The screening rules that exclude a company."""
    rules = view.get(SCREENING, company)
    return sorted(rule for rule, fact in rules.items() if fact.value["active"]) if rules else []


RULES = RuleSet(
    handlers={
        CompanyUpdated: company_updated,
        CompanyRemoved: company_removed,
        ScreeningChanged: screening_changed,
    },
    rules=[Rule(name="profile", table=PROFILES, compute=profile, inputs=[COMPANIES])],
)
