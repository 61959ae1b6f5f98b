"""A green bond's terms, its governance answers and the vendor's assessment of it."""

from datetime import date

from msgspec import Struct, convert

from messages.green.bonds import GreenBond, GreenBondRemoved, GreenGovernance, TrucostAssessment
from worker.engine.facts import Fact, Fields, Incoming, Update, set_fact, set_fields, value_of
from worker.engine.graph import RuleSet, View
from worker.engine.indexes import if_covered
from worker.engine.tables import table
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.green_bonds.formulas.scores import GovernanceAnswers

RULES = RuleSet()

_AMOUNT = ("size", "currency", "usd_rate")
_PROCEEDS = ("regions", "categories")


class Terms(Struct, frozen=True, omit_defaults=True, gc=False):
    """A green bond's current terms, with its size in USD."""

    removed: bool = False
    name: str | None = None
    issuer: str | None = None
    issuer_name: str | None = None
    label: str | None = None
    size_usd: float | None = None
    issued: date | None = None
    maturity: date | None = None
    perpetual: bool = False
    regions: dict[str, float] | None = None
    categories: dict[str, float] | None = None
    disclosed_annual_tonnes: float | None = None
    disclosed_coverage: float | None = None
    flags: tuple[str, ...] = ()


# The fields of a Trucost assessment event that are not null.
TrucostFigures = dict[str, float | str]

# These are all by ISIN. GREEN_BONDS holds the event's fields, and `removed`.
GREEN_BONDS = table("green-bond", Fields)
TERMS = table("green-terms", Terms)
ANSWERS = table("green-governance", Fact[GovernanceAnswers])
ASSESSMENTS = table("green-assessment", Fact[TrucostFigures])


@RULES.handler(GreenBond)
def green_bond(_: View, event: Incoming[GreenBond]) -> Update:
    """Store the terms that the event states, and bring back a bond that was removed."""
    stated = event.data.model_dump(mode="json", exclude_unset=True)
    if stated.keys() & _AMOUNT:
        # Size, currency and rate change together, or a new currency would take the old rate.
        stated = dict.fromkeys(_AMOUNT) | stated
    for name in _PROCEEDS:
        if stated.get(name):
            stated[name] = {part: share for part, share in stated[name].items() if share}
    return set_fields(GREEN_BONDS, event, stated | {"removed": False})


@RULES.handler(GreenBondRemoved)
def green_bond_removed(_: View, event: Incoming[GreenBondRemoved]) -> Update:
    """Mark a bond as removed, and keep its terms."""
    return set_fields(GREEN_BONDS, event, {"removed": True})


@RULES.handler(GreenGovernance, clearable=ANSWERS)
def governance(_: View, event: Incoming[GreenGovernance]) -> Update:
    """Store a bond's governance answers."""
    return set_fact(ANSWERS, event, convert(event.data.model_dump(), GovernanceAnswers))


@RULES.handler(TrucostAssessment, clearable=ASSESSMENTS)
def assessment(_: View, event: Incoming[TrucostAssessment]) -> Update:
    """Store Trucost's own figures for a bond."""
    return set_fact(ASSESSMENTS, event, event.data.model_dump(exclude_none=True))


@RULES.rule(TERMS, inputs=[GREEN_BONDS, *if_covered(GREEN_BONDS, BONDS)])
def terms(view: View, isin: str) -> Terms | None:
    """Work out a bond's terms from its stated fields, and flag the fields that conflict."""
    fields = view.get(GREEN_BONDS, isin)
    if fields is None:
        return None
    if value_of(fields, "removed"):
        return Terms(removed=True)
    stated = {name: fact.value for name, fact in fields.items() if fact.value is not None}
    flags = []
    if rate := 1.0 if stated.get("currency") == "USD" else stated.get("usd_rate"):
        stated["size_usd"] = stated["size"] * rate
    if stated.get("maturity") == "perpetual":
        stated |= {"maturity": None, "perpetual": True}
    elif "maturity" in stated and stated["maturity"] <= stated.get("issued", ""):
        stated["maturity"] = None
        flags.append("maturity_not_after_issue")
    # The issuer in `esg.bond.updated` decides which credit signal lists the bond.
    if listed := view.get(BONDS, isin):
        if stated.get("issuer") not in (None, listed.value.issuer):
            flags.append("issuer_conflict")
        stated["issuer"] = listed.value.issuer
    return convert(stated | {"flags": flags}, Terms)
