"""MSCI's own key issues roll up to MSCI's own themes, pillars, weighted average and letter."""

import csv

from tests.support.events import event
from tests.support.vendor_blocks import with_flags

ISSUES = {
    "CARBON_EMISSIONS": "carbon_emissions",
    "INS_CLIMATE_CHG_RISK": "climate_change_vulnerability",
    "FINANCING_ENV_IMP": "financing_environmental_impact",
    "PROD_CARB_FTPRNT": "product_carbon_footprint",
    "BIODIV_LAND_USE": "biodiversity_land_use",
    "RAW_MAT_SRC": "raw_material_sourcing",
    "WATER_STRESS": "water_stress",
    "E_WASTE": "electronic_waste",
    "PACK_MAT_WASTE": "packaging_material_waste",
    "TOXIC_EMISS_WSTE": "toxic_emissions_waste",
    "OPPS_CLN_TECH": "clean_tech",
    "OPPS_GREEN_BUILDING": "green_building",
    "OPPS_RENEW_ENERGY": "renewable_energy",
    "HLTH_SAFETY": "health_safety",
    "HUMAN_CAPITAL_DEV": "human_capital_development",
    "LABOR_MGMT": "labor_management",
    "SUPPLY_CHAIN_LAB": "supply_chain_labor_standards",
    "CHEM_SAFETY": "chemical_safety",
    "FIN_PROD_SAFETY": "financial_product_safety",
    "PRIVACY_DATA_SEC": "privacy_data_security",
    "PROD_SFTY_QUALITY": "product_safety_quality",
    "RESPONSIBLE_INVEST": "responsible_investment",
    "INS_HLTH_DEMO_RISK": "insuring_health_demographic_risk",
    "COMM_REL": "community_relations",
    "CONTROV_SRC": "controversial_sourcing",
    "ACCESS_TO_COMM": "access_to_communications",
    "ACCESS_TO_FIN": "access_to_finance",
    "ACCESS_TO_HLTHCRE": "access_to_health_care",
    "OPPS_NUTRI_HLTH": "opportunities_in_nutrition_health",
}
THEMES = {
    "climate_change": "CLIMATE_CHANGE",
    "natural_capital": "NATURAL_RES_USE",
    "pollution_waste": "WASTE_MGMT",
    "environmental_opportunities": "ENVIRONMENTAL_OPPS",
    "human_capital": "HUMAN_CAPITAL",
    "product_liability": "PRODUCT_SAFETY",
    "stakeholder_opposition": "STAKEHOLDER_OPPOSIT",
    "social_opportunities": "SOCIAL_OPPS",
}
PILLARS = {"e": "ENVIRONMENTAL", "s": "SOCIAL", "g": "GOVERNANCE"}


def without_e_and_s(name, row):
    issues = {
        issue: {"weight": float(row[f"{column}_WEIGHT"]) / 100, "score": float(score)}
        for column, issue in ISSUES.items()
        if (score := row[f"{column}_SCORE"]) and row[f"{column}_WEIGHT"]
    }
    stated = {
        "g": float(row["GOVERNANCE_PILLAR_SCORE"]),
        "weights": {p: float(row[f"{word}_PILLAR_WEIGHT"]) / 100 for p, word in PILLARS.items()},
        "industry_adjusted": float(row["INDUSTRY_ADJUSTED_SCORE"]),
    }
    return [
        event("company.updated", name, sector="Any", market="TH"),
        event("vendor.score", name, vendor="msci", key_issues=issues, **stated),
    ]


def test_key_issues_roll_up_to_mscis_own_figures(universe, shared_data):
    with (shared_data / "msci-ratings.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {f"R{number}": row for number, row in enumerate(csv.DictReader(file))}
    universe.send([without_e_and_s(name, row) for name, row in rows.items()])
    latest = universe.latest("vendor")
    pairs = [(with_flags(latest[name], "msci"), row) for name, row in rows.items()]

    def gaps(figure, column):
        return sorted(round(abs(ours[figure] - float(row[column])), 2) for ours, row in pairs)

    assert len(pairs) == 60
    # MSCI prints one decimal, so 0.05 is rounding. One row is at odds with itself: its
    # only climate issue scores 7.5, and its climate theme 7.0.
    assert gaps("e", "ENVIRONMENTAL_PILLAR_SCORE")[-2:] == [0.05, 0.16]
    assert gaps("s", "SOCIAL_PILLAR_SCORE")[-1] == 0.05
    assert gaps("weighted_average", "WEIGHTED_AVERAGE_SCORE")[-1] == 0.05
    themes = sorted(
        round(abs(score - float(row[f"{THEMES[theme]}_THEME_SCORE"])), 2)
        for ours, row in pairs
        for theme, score in ours["themes"].items()
    )
    assert themes[-2:] == [0.05, 0.5]
    for ours, row in pairs:
        assert (ours["rating"], ours.get("flags")) == (row["IVA_COMPANY_RATING"], None)
