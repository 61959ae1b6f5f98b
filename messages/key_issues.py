"""MSCI's key-issue hierarchy (January 2024), whose names scores and controversies use."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from .errors import shorten, unknown
from .fields import Pillar

HIERARCHY: dict[Pillar, dict[str, tuple[str, ...]]] = {
    "e": {
        "climate_change": (
            "carbon_emissions",
            "climate_change_vulnerability",
            "financing_environmental_impact",
            "product_carbon_footprint",
        ),
        "natural_capital": ("biodiversity_land_use", "raw_material_sourcing", "water_stress"),
        "pollution_waste": (
            "electronic_waste",
            "packaging_material_waste",
            "toxic_emissions_waste",
        ),
        "environmental_opportunities": (
            "opportunities_in_clean_tech",
            "opportunities_in_green_building",
            "opportunities_in_renewable_energy",
        ),
    },
    "s": {
        "human_capital": (
            "health_safety",
            "human_capital_development",
            "labor_management",
            "supply_chain_labor_standards",
        ),
        "product_liability": (
            "chemical_safety",
            "consumer_financial_protection",
            "privacy_data_security",
            "product_safety_quality",
            "responsible_investment",
        ),
        "stakeholder_opposition": ("community_relations", "controversial_sourcing"),
        "social_opportunities": (
            "access_to_finance",
            "access_to_health_care",
            "opportunities_in_nutrition_health",
        ),
    },
    "g": {
        "corporate_governance": ("board", "pay", "ownership_control", "accounting"),
        "corporate_behavior": ("business_ethics", "tax_transparency"),
    },
}

# Issues in GPF's table 2 that have no successor among the 33, with their pillar and theme.
# Older ratings still give them a weight, so they remain separate issues.
RETIRED: dict[str, tuple[Pillar, str]] = {
    "insuring_health_demographic_risk": ("s", "product_liability"),
    "access_to_communications": ("s", "social_opportunities"),
    "financial_system_instability": ("g", "corporate_behavior"),
}

# The other older names in GPF's table 2.
ALIASES = {
    "carbon_emission": "carbon_emissions",
    "toxic_emission_waste": "toxic_emissions_waste",
    "clean_tech": "opportunities_in_clean_tech",
    "green_building": "opportunities_in_green_building",
    "renewable_energy": "opportunities_in_renewable_energy",
    "supply_chain_labor_standard": "supply_chain_labor_standards",
    "financial_product_safety": "consumer_financial_protection",
    "access_to_communication": "access_to_communications",
    "ownership": "ownership_control",
    "anti_competition_practices": "business_ethics",
    "corruption_instability": "business_ethics",
}

_PLACES: dict[str, tuple[Pillar, str]] = {
    issue: (pillar, theme)
    for pillar, themes in HIERARCHY.items()
    for theme, issues in themes.items()
    for issue in issues
} | RETIRED
PILLAR_OF: dict[str, Pillar] = {issue: pillar for issue, (pillar, _) in _PLACES.items()}
THEME_OF = {issue: theme for issue, (_, theme) in _PLACES.items()}


def snake_case(name: str) -> str:
    """Convert a name to snake case, without "and": "Health & Safety" gives "health_safety"."""
    return "_".join(word for word in re.split(r"[\W_]+", name.lower()) if word not in ("", "and"))


def speller(
    what: str, names: Collection[str], aliases: Mapping[str, str] | None = None
) -> Callable[[str], str]:
    """Make a function that converts any spelling or alias of a name to its form in `names`."""

    def own_name(name: str) -> str:
        spelled = name if name in names else snake_case(name)
        own = aliases.get(spelled, spelled) if aliases else spelled
        if own not in names:
            raise ValueError(unknown(what, name, names))
        return own

    return own_name


def each_once(what: str, own_name: Callable[[str], str]) -> BeforeValidator:
    """Make a validator that refuses two spellings of one key, since one value would be lost."""

    def check(entries: Any) -> Any:
        spellings: dict[str, str] = {}
        for name in entries if isinstance(entries, dict) else ():
            first = spellings.setdefault(own_name(str(name)), name)
            if first != name:
                raise ValueError(f"{shorten(first)} and {shorten(name)} are the same {what}")
        return entries

    return BeforeValidator(check)


key_issue = speller("key issue", PILLAR_OF, ALIASES)

KeyIssueName = Annotated[
    str,
    Field(max_length=256, description="An MSCI key issue, such as privacy_data_security."),
    AfterValidator(key_issue),
]
