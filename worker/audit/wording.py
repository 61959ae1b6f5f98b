"""What a tree calls each table, and how much of a row it shows.

A table that is not named here is still explained, under its own name.
"""

from collections.abc import Callable
from typing import Any

from worker.audit.values import plain
from worker.formulas.moments import to_text
from worker.methodologies.gpf.rules.scores import Score
from worker.methodologies.vendors.rules.eligibility import Eligibility, Eligible

_TITLES = {
    "ageing": "Archived cases",
    "cases": "Controversy case",
    "cg-rating": "CG rating",
    "deductions": "Provisional deductions",
    "disputed": "Vendors that disagree",
    "equity": "Analyst's valuation",
    "green-assessment": "Trucost's assessment",
    "green-avoided": "Avoided emissions",
    "green-financing": "Projects financed",
    "green-followed": "Issuer's footprint",
    "green-governance": "Governance answers",
    "green-grid": "Grid, gCO2e/kWh by year",
    "green-grid-years": "Grid figure",
    "green-issued": "Green bonds issued",
    "green-ladder": "Peers' impacts",
    "green-projects": "Project",
    "green-result": "Green bond result",
    "green-sample": "Modelled outcomes",
    "green-terms": "Bond terms",
    "issued": "Bonds issued",
    "lseg-category-places": "Places among peers, by measures",
    "lseg-controversy-places": "Place among peers with cases (worse, equal, of)",
    "lseg-filing": "LSEG fiscal year",
    "lseg-offences": "LSEG controversies by year",
    "minimum": "Market minimum",
    "msci-book": "Loan-book intensity",
    "msci-rating": "MSCI pillars from key-issue detail",
    "peer-tally": "Peer group",
    "portfolio-sums": "Holdings",
    "score": "GPF score",
    "sector-totals": "Sums of published scores",
    "standing": "Eligibility and vendor pillars",
    "stated:lseg": "LSEG score",
    "stated:msci": "MSCI score",
    "stated:vigeo": "Vigeo Eiris score",
    "vigeo-rating": "Vigeo Eiris rating",
}
# Indexes, which tell the engine where to look and a reader nothing.
HIDDEN = frozenset(
    ("vendors-in-use", "lseg-years", "lseg-first-stated", "green-bond-count", "msci-followers")
)
# Derived from many peers, or from a running tally. Only `full` goes into these.
BACKGROUND = frozenset(("green-sample", "green-ladder", "green-issued", "peer-tally"))

# A derived row with more values than this is cut down. Its steps show the rest.
_MOST_VALUES = 12
# Microseconds since 1970 that are past 1973. No figure is so large a whole number.
_TIMES = range(10**14, 10**16)


def title(name: str) -> str:
    """A table's name as words."""
    if name in _TITLES:
        return _TITLES[name]
    kind, _, group = name.partition(":")
    words = " ".join(w.upper() if w in ("msci", "lseg") else w for w in kind.split("-"))
    return words[0].upper() + words[1:] + (f" ({group})" if group else "")


def fact(name: str, value: Any) -> Any:
    """What an event stated, as its sender would know it."""
    if name in ("company", "green-bond") and value.get("removed") is False and len(value) > 1:
        return {field: stated for field, stated in value.items() if field != "removed"}
    if name == "equity" and value["target_price"] is not None:
        return {field: value[field] for field in ("wacc", "currency", "target_price", "growth")}
    if name == "sector-weights":
        return value | {"vendor_weights": by_pillar(value["vendor_weights"])}
    return to_text(value) if name == "clock" else value


def summary(name: str, row: Any) -> Any:
    """The gist of a derived row."""
    return _SUMMARIES[name](row) if name in _SUMMARIES else _brief(plain(row))


def by_pillar(triple: Any) -> dict[str, float]:
    return dict(zip("esg", triple, strict=True))


def _brief(value: Any) -> Any:
    if type(value) is int and value in _TIMES:
        return to_text(value)
    if isinstance(value, list):
        if len(value) == 2 and type(value[0]) is int and value[0] in _TIMES:
            return to_text(value[0])  # a moment, whose arrival number only breaks ties
        return [_brief(part) for part in value]
    if not isinstance(value, dict):
        return value
    parts = {name: _brief(part) for name, part in value.items() if name != "flags"}
    if _size(parts) <= _MOST_VALUES:
        return parts
    simple = {name: part for name, part in parts.items() if not isinstance(part, dict | list)}
    return simple if _size(simple) else parts


def _size(value: Any) -> int:
    parts = value.values() if isinstance(value, dict) else value
    return sum(map(_size, parts)) if isinstance(value, dict | list) else value is not None


def _score(score: Score) -> dict[str, Any]:
    if not score.figures:
        return {"status": score.summary.status}
    return {"esg": score.summary.esg, **{name: getattr(score.figures, name) for name in "esg"}}


def _eligibility(eligibility: Eligibility) -> Any:
    if isinstance(eligibility, Eligible):
        return {"vendor": eligibility.vendor, **by_pillar(eligibility.pillars.scores)}
    return plain(eligibility)


def _sector(totals: tuple[int, ...]) -> dict[str, Any]:
    sums = (tenths / 10 for tenths in totals[1:])
    return {"companies": totals[0], **dict(zip(("e", "s", "g", "esg"), sums, strict=True))}


def _some(row: Any, *fields: str) -> dict[str, Any]:
    values = plain(row)
    return {name: values.get(name) for name in fields}


_SUMMARIES: dict[str, Callable[[Any], Any]] = {
    "deductions": lambda row: by_pillar(row.points),
    "green-financing": lambda row: sorted(row.projects),
    "green-issued": sorted,
    "green-sample": lambda row: {name: plain(one.bounds) for name, one in row.ranges.items()},
    "issued": len,
    "lseg-category-places": len,
    "lseg-filing": lambda row: {"definitive": row.year.definitive_since is not None},
    "lseg-rating": lambda row: plain(row.years[0]),
    "lseg-record": lambda row: {"years": [year.year for year in row.years]},
    "msci-rating": lambda row: _some(row.block, "e", "s", "g"),
    "peer-tally": lambda row: {"companies": row.peers},
    "portfolio-sums": lambda row: row["holdings"],
    "profile": lambda row: plain(row) | {"removed": row.removed or None},
    "score": _score,
    "sector-totals": _sector,
    "standing": _eligibility,
    "vigeo-rating": lambda row: _some(row.block, "e", "s", "g"),
}
