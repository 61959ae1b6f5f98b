"""What a Reuters Instrument Code says of a company's market and ticker."""

import re

# On these exchanges the code's root is the ticker.
_BY_TICKER = {
    "TH": "BK",
    "US": "N O OQ A K P PK",
    "CA": "TO V",
    "AU": "AX",
    "NZ": "NZ",
    "JP": "T",
    "HK": "HK",
    "KR": "KS KQ",
    "TW": "TW TWO",
    "CN": "SS SZ",
    "ID": "JK",
    "PH": "PS",
    "VN": "HM HN",
    "BR": "SA",
    "SA": "SE",
    "TR": "IS",
}
# On these it is often Reuters' own abbreviation, which may be another company's ticker.
_BY_ABBREVIATION = {
    "MY": "KL",
    "SG": "SI",
    "IN": "NS BO",
    "GB": "L",
    "IE": "I",
    "DE": "DE F",
    "FR": "PA",
    "NL": "AS",
    "BE": "BR",
    "IT": "MI",
    "ES": "MC",
    "PT": "LS",
    "CH": "S VX",
    "AT": "VI",
    "SE": "ST",
    "NO": "OL",
    "DK": "CO",
    "FI": "HE",
    "PL": "WA",
    "GR": "AT",
    "RU": "MM",
    "ZA": "J",
    "MX": "MX",
    "CL": "SN",
    "IL": "TA",
    "QA": "QA",
    "AE": "AD DU",
    "KW": "KW",
}
_MARKETS = {
    suffix: market
    for exchanges in (_BY_TICKER, _BY_ABBREVIATION)
    for market, suffixes in exchanges.items()
    for suffix in suffixes.split()
}
_RIC = re.compile(r"([\w&-]+)\.([A-Za-z]{1,3})(\^\w+)?")
# The foreign board, the NVDR, the main board and a fund's units of one Thai listing.
_THAI_LINE = re.compile(r"(?<=[A-Z0-9])[fnmu]$")


def split(ric: str) -> tuple[str | None, str | None]:
    """The market and the ticker, as far as the code gives them."""
    match = _RIC.fullmatch(ric)
    market = _MARKETS.get(match[2].upper()) if match else None
    # A code with ^ is delisted, and its ticker may have gone to another company.
    if not match or market not in _BY_TICKER or match[3]:
        return market, None
    return market, (_THAI_LINE.sub("", match[1]) if market == "TH" else match[1]).upper()
