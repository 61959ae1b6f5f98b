"""Vigeo Eiris's criteria and industry frameworks (methodology of August 2020, figures 2 and 4)."""

from typing import Annotated

from pydantic import AfterValidator, Field

from .fields import Pillar
from .key_issues import speller

CRITERIA: dict[Pillar, tuple[str, ...]] = {
    "e": (
        "environmental_strategy",
        "accidental_pollution",
        "green_products",
        "biodiversity",
        "animal_testing",
        "water",
        "energy",
        "atmospheric_emissions",
        "waste",
        "local_pollution",
        "transportation",
        "use_disposal_of_products",
        "environmental_standards_in_the_supply_chain",
    ),
    "s": (
        "social_dialogue",
        "employee_participation",
        "reorganization",
        "career_management",
        "remuneration",
        "health_safety",
        "working_hours",
        "information_to_customers",
        "customer_relations",
        "supplier_relations",
        "social_standards_in_the_supply_chain",
        "social_economic_development",
        "societal_impacts_of_products_services",
        "philanthropy",
        "fundamental_human_rights",
        "fundamental_labour_rights",
        "non_discrimination",
        "child_forced_labour",
        "product_safety_s",
    ),
    "g": (
        "anti_corruption",
        "anti_competition",
        "lobbying",
        "board_of_directors",
        "audit_internal_controls",
        "shareholders",
        "executive_remuneration",
        "product_safety_g",
    ),
}
PILLAR_OF_CRITERION: dict[str, Pillar] = {
    name: pillar for pillar, names in CRITERIA.items() for name in names
}

# The methodology's other names for the same criteria.
_ALIASES = {
    "environmental_management": "environmental_strategy",
    "environmental_supply_chain": "environmental_standards_in_the_supply_chain",
    "social_standards_on_the_supply_chain": "social_standards_in_the_supply_chain",
    "labour_rights": "fundamental_labour_rights",
    "reorganisations": "reorganization",
    "economic_development": "social_economic_development",
    "board": "board_of_directors",
    "corruption": "anti_corruption",
}

FRAMEWORKS = (
    *("real_estate", "heavy_construction", "home_construction", "local_authorities"),
    *("building_materials", "diversified_banks", "retail_specialised_banks", "development_banks"),
    *("specific_purpose_banks", "insurance", "financial_services_general", "food", "beverage"),
    *("tobacco", "health_care", "pharmaceuticals_biotechnology", "luxury_goods_cosmetics"),
    *("technology_hardware", "software_it", "publishing", "broadcasting_advertising"),
    *("telecommunications", "waste_water", "electric_gas", "oil_gas", "energy"),
    *("business_support_services", "hotel_leisure", "specialised_retail", "supermarkets"),
    *("travel_tourism", "transport_logistics", "aerospace", "automobiles"),
    *("electric_components_equipment", "industrial_goods_services"),
    *("mechanical_components_equipment", "chemicals", "mining_metals", "forest_product_paper"),
)

# The criterion that a case on each key issue affects. It is always in the issue's own pillar.
CRITERION_OF_ISSUE = {
    "carbon_emissions": "energy",
    "climate_change_vulnerability": "environmental_strategy",
    "financing_environmental_impact": "green_products",
    "product_carbon_footprint": "use_disposal_of_products",
    "biodiversity_land_use": "biodiversity",
    "raw_material_sourcing": "environmental_standards_in_the_supply_chain",
    "water_stress": "water",
    "electronic_waste": "use_disposal_of_products",
    "packaging_material_waste": "waste",
    "toxic_emissions_waste": "accidental_pollution",
    "opportunities_in_clean_tech": "green_products",
    "opportunities_in_green_building": "green_products",
    "opportunities_in_renewable_energy": "green_products",
    "health_safety": "health_safety",
    "human_capital_development": "career_management",
    "labor_management": "fundamental_labour_rights",
    "supply_chain_labor_standards": "social_standards_in_the_supply_chain",
    "chemical_safety": "product_safety_s",
    "consumer_financial_protection": "customer_relations",
    "privacy_data_security": "fundamental_human_rights",
    "product_safety_quality": "product_safety_s",
    "responsible_investment": "societal_impacts_of_products_services",
    "community_relations": "social_economic_development",
    "controversial_sourcing": "social_standards_in_the_supply_chain",
    "access_to_finance": "societal_impacts_of_products_services",
    "access_to_health_care": "societal_impacts_of_products_services",
    "opportunities_in_nutrition_health": "societal_impacts_of_products_services",
    "insuring_health_demographic_risk": "societal_impacts_of_products_services",
    "access_to_communications": "societal_impacts_of_products_services",
    "board": "board_of_directors",
    "pay": "executive_remuneration",
    "ownership_control": "shareholders",
    "accounting": "audit_internal_controls",
    "business_ethics": "anti_corruption",
    "tax_transparency": "audit_internal_controls",
    "financial_system_instability": "audit_internal_controls",
}

criterion_name = speller("criterion", PILLAR_OF_CRITERION, _ALIASES)
framework_name = speller("industry framework", FRAMEWORKS)

CriterionName = Annotated[
    str,
    Field(max_length=256, description="A Vigeo Eiris criterion, such as anti_corruption."),
    AfterValidator(criterion_name),
]
FrameworkName = Annotated[
    str,
    Field(max_length=256, description="A Vigeo Eiris framework, such as diversified_banks."),
    AfterValidator(framework_name),
]
