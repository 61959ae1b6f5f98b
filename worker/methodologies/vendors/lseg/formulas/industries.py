"""TRBC industry groups and their default magnitudes, which are the weights of the categories.

The figures are LSEG's indicative ones: "Environmental, Social and Governance scores from LSEG",
December 2023, appendix B.
"""

from functools import lru_cache

from messages.lseg import CATEGORIES

_SAME_EVERYWHERE = {"community": 5, "management": 10, "shareholders": 3, "csr_strategy": 2}
_VARYING = [category for category in CATEGORIES if category not in _SAME_EVERYWHERE]
# By TRBC code: the name, then resource use, emissions, innovation, workforce, human rights and
# product responsibility.
_GROUPS = {
    "501010": ("Coal", 10, 10, 1, 5, 3, 1),
    "501020": ("Oil & Gas", 9, 7, 7, 8, 10, 4),
    "501030": ("Oil & Gas Related Equipment and Services", 7, 8, 3, 6, 8, 2),
    "502010": ("Renewable Energy", 6, 6, 6, 3, 1, 3),
    "503010": ("Uranium", 10, 10, 1, 3, 1, 3),
    "511010": ("Chemicals", 9, 9, 9, 6, 10, 5),
    "512010": ("Metals & Mining", 10, 10, 2, 7, 10, 2),
    "512020": ("Construction Materials", 10, 10, 8, 7, 7, 3),
    "513010": ("Paper & Forest Products", 10, 10, 9, 7, 6, 1),
    "513020": ("Containers & Packaging", 9, 9, 6, 6, 10, 5),
    "521010": ("Aerospace & Defense", 3, 4, 4, 5, 7, 3),
    "521020": ("Machinery, Tools, Heavy Vehicles, Trains & Ships", 4, 5, 10, 4, 6, 5),
    "522010": ("Construction & Engineering", 5, 8, 8, 6, 7, 3),
    "522020": ("Diversified Industrial Goods Wholesale", 4, 3, 7, 6, 9, 1),
    "522030": ("Professional & Commercial Services", 4, 4, 3, 5, 6, 4),
    "524050": ("Freight & Logistics Services", 6, 7, 6, 7, 4, 4),
    "524060": ("Passenger Transportation Services", 7, 7, 3, 8, 5, 4),
    "524070": ("Transport Infrastructure", 7, 7, 2, 9, 6, 3),
    "531010": ("Automobiles & Auto Parts", 5, 6, 10, 6, 9, 5),
    "532020": ("Textiles & Apparel", 4, 3, 4, 8, 8, 7),
    "532030": ("Homebuilding & Construction Supplies", 6, 6, 9, 6, 8, 5),
    "532040": ("Household Goods", 5, 6, 10, 5, 7, 5),
    "532050": ("Leisure Products", 2, 2, 3, 3, 4, 9),
    "533010": ("Hotels & Entertainment Services", 7, 6, 1, 5, 4, 9),
    "533020": ("Media & Publishing", 2, 2, 2, 5, 4, 6),
    "534020": ("Diversified Retail", 6, 6, 2, 4, 2, 4),
    "534030": ("Specialty Retailers", 3, 3, 2, 4, 3, 5),
    "541010": ("Beverages", 8, 8, 3, 6, 9, 7),
    "541020": ("Food & Tobacco", 8, 8, 2, 6, 7, 8),
    "542010": ("Personal & Household Products & Services", 6, 6, 4, 7, 8, 10),
    "543010": ("Food & Drug Retailing", 4, 6, 3, 6, 5, 8),
    "544010": ("Consumer Goods Conglomerates", 7, 7, 9, 6, 9, 5),
    "551010": ("Banking Services", 1, 1, 4, 8, 4, 4),
    "551020": ("Investment Banking & Investment Services", 1, 1, 3, 4, 1, 3),
    "553010": ("Insurance", 1, 1, 3, 6, 3, 4),
    "555010": ("Collective Investments", 1, 1, 1, 3, 1, 2),
    "556010": ("Investment Holding Companies", 8, 7, 2, 2, 2, 1),
    "561010": ("Healthcare Equipment & Supplies", 2, 3, 3, 4, 5, 6),
    "561020": ("Healthcare Providers & Services", 4, 3, 1, 4, 3, 6),
    "562010": ("Pharmaceuticals", 5, 5, 2, 6, 7, 5),
    "562020": ("Biotechnology & Medical Research", 6, 4, 1, 3, 1, 5),
    "571010": ("Semiconductors & Semiconductor Equipment", 6, 6, 7, 6, 9, 5),
    "571020": ("Communications & Networking", 3, 2, 4, 3, 2, 5),
    "571040": ("Electronic Equipment & Parts", 8, 7, 6, 4, 5, 2),
    "571050": ("Office Equipment", 3, 4, 10, 5, 10, 7),
    "571060": ("Computers, Phones & Household Electronics", 2, 3, 8, 6, 10, 6),
    "572010": ("Software & IT Services", 2, 1, 2, 2, 2, 4),
    "573010": ("Financial Technology (Fintech) & Infrastructure", 1, 1, 1, 3, 1, 4),
    "574010": ("Telecommunications Services", 4, 4, 4, 8, 8, 9),
    "591010": ("Electric Utilities & IPPs", 9, 10, 8, 8, 4, 3),
    "591020": ("Natural Gas Utilities", 8, 7, 7, 8, 5, 5),
    "591030": ("Water & Related Utilities", 9, 9, 8, 8, 3, 2),
    "591040": ("Multiline Utilities", 9, 10, 9, 7, 6, 4),
    "601010": ("Real Estate Operations", 6, 6, 4, 8, 2, 2),
    "601020": ("Residential & Commercial REITs", 8, 8, 2, 5, 1, 3),
    "631010": ("Miscellaneous Educational Service Providers", 6, 6, 1, 4, 1, 3),
    "631030": ("Professional & Business Education", 4, 4, 2, 4, 1, 2),
}
_NAMES = {code: name for code, (name, *_) in _GROUPS.items()}


@lru_cache(maxsize=4096)
def industry_key(name: str) -> str:
    """The key of an industry group. "Oil & Gas", "oil and gas" and its code 501020 share one."""
    spelled = _NAMES.get(name, name)
    return " ".join(spelled.casefold().replace("&", " and ").split())


DEFAULT_MAGNITUDES: dict[str, dict[str, float]] = {
    industry_key(name): {**dict(zip(_VARYING, magnitudes, strict=True)), **_SAME_EVERYWHERE}
    for name, *magnitudes in _GROUPS.values()
}
EQUAL_MAGNITUDES = dict.fromkeys(CATEGORIES, 1.0)
