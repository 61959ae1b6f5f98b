"""The demo's events: the GPF paper's three companies, a made-up market, and the news."""

from itertools import count
from typing import Any, NamedTuple

from messages.events import Event, validate_event

FINANCE = "Finance and Securities"

NOTE = (
    "GG, SS and BB are the examples of the GPF paper. It gives no cash flows, so SS's growth of "
    "4.53% is solved backwards from its table 8. All else is made up."
)

# Each row holds the sector, MSCI's E, S and G, the CG score and the fund's own analysis.
_COMPANIES = {
    "GG": (FINANCE, 7.8, 3.8, 7.6, 10, 8),
    "SS": (FINANCE, 5.5, 3.1, 5.4, 6.5, 7),
    "BB": (FINANCE, 1.4, 3.7, 3.2, 4, 4),
    "SOLAR": ("Energy", 9.1, 7.4, 7.0, 10, 8),
    "GRID": ("Energy", 5.2, 5.0, 5.8, 8, 6),
    "COAL": ("Energy", 2.0, 4.1, 4.4, 6, 5),
    "RICE": ("Food", 6.0, 6.4, 6.2, 8, 7),
    "SHRIMP": ("Food", 4.4, 5.5, 5.8, 8, 6),
    "SUGAR": ("Food", 3.9, 4.8, 5.0, 6, 5),
    "FIBRE": ("Telecoms", 9.0, 8.0, 7.5, 6, 8),
    "TOWER": ("Telecoms", 7.0, 5.9, 6.0, 8, 7),
    "DIAL": ("Telecoms", 6.1, 4.6, 4.9, 6, 5),
}
_SECTORS = {
    FINANCE: {"e": 0.05, "s": 0.74, "g": 0.21, "committee_e": 0.05},
    "Energy": {"e": 0.48, "s": 0.19, "g": 0.33},
    "Food": {"e": 0.33, "s": 0.34, "g": 0.33},
    "Telecoms": {"e": 0.05, "s": 0.55, "g": 0.4},
}
# Each row holds the WACC, the target price and the growth rate.
_EQUITY = {
    "SS": (0.0766, 46.0, 0.0453),
    "GRID": (0.065, 32.0, 0.02),
    "SHRIMP": (0.082, 18.5, 0.03),
    "FIBRE": (0.07, 210.0, 0.025),
}
_GRADES = (
    "business_profile",
    "financial_profile",
    "support",
    "management_quality",
    "financial_policy",
)
_CREDIT = {"SS": (7, 7.5, 8, 7, 7.5), "SHRIMP": (6.5, 7, 5, 7, 6.5), "FIBRE": (8, 8.5, 7, 8, 7.5)}

_ids = count(1)


class Scene(NamedTuple):
    """One step of the demo: a piece of news, and the event that reports it."""

    title: str
    event: Event


def _event(kind: str, subject: str, **data: Any) -> Event:
    envelope = {"specversion": "1.0", "source": "demo", "id": f"demo-{next(_ids)}"}
    return validate_event({**envelope, "type": f"esg.{kind}", "subject": subject, "data": data})


def market() -> list[Event]:
    events = [_event("sector.weights", sector, **weights) for sector, weights in _SECTORS.items()]
    for company, (sector, e, s, g, cg_score, analysis) in _COMPANIES.items():
        events += [
            _event("company.updated", company, sector=sector, market="TH"),
            _event("vendor.score", company, vendor="msci", e=e, s=s, g=g),
            _event("cg.rating", company, score=cg_score),
            _event("governance.analysis", company, score=analysis),
        ]
    for company, (wacc, price, growth) in _EQUITY.items():
        inputs = {"wacc": wacc, "target_price": price, "growth": growth, "currency": "THB"}
        events.append(_event("equity.valuation", company, **inputs))
    for company, grades in _CREDIT.items():
        events.append(
            _event("credit.assessment", company, **dict(zip(_GRADES, grades, strict=True)))
        )
    return events


def news() -> list[Scene]:
    return [
        Scene(
            "A new vendor score: MSCI marks GRID down",
            _event("vendor.score", "GRID", vendor="msci", e=3.6, s=4.7, g=5.5),
        ),
        Scene(
            "A controversy at SHRIMP, months before any vendor re-rates it",
            _event(
                "controversy.alert",
                "SHRIMP",
                case_id="C-1",
                pillar="s",
                severity="very_severe",
                structural=True,
                key_issue="supply_chain_labor_standards",
                headline="Forced labour found at a supplier",
            ),
        ),
        Scene(
            "A CG change: FIBRE goes from three stars to five",
            _event("cg.rating", "FIBRE", stars=5),
        ),
        Scene(
            "SS improves. It was the market's lowest on S, so the scale moves for everyone",
            _event("vendor.score", "SS", vendor="msci", e=6.0, s=6.4, g=6.1),
        ),
    ]
