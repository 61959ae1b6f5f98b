"""Green bond events: builders, and a seeded mix of all of them."""

from tests.support.events import event
from tests.support.mixes import DATES, Mix

# Made up, with valid check digits.
ISINS = ("XS0000000009", "XS0000000017", "XS0000000025", "XS0000000033", "XS0000000041")
A, B, C = ISINS[:3]
QUESTIONS = (
    "framework",
    "selection_criteria",
    "ring_fenced",
    "verified",
    "impact_quantified",
    "indicators_reported",
)
CATEGORIES = ("use_of_proceeds", "process", "management", "reporting")


def bond(isin=A, **fields):
    return event("green.bond", isin, **{"size": 100e6, "currency": "USD"} | fields)


def project(isin=A, project_id="p", **fields):
    """A Thai solar farm, but for `fields`. None leaves a field out."""
    usual = {"technology": "utility_solar", "country": "TH", "start_year": 2020, "life_years": 20}
    usual |= {"allocation": 1, "stake": 1, "annual_mwh": 1000}
    data = {name: value for name, value in (usual | fields).items() if value is not None}
    return event("green.project", isin, project_id=project_id, **data)


def grid(country, figures):
    return [event("green.grid", country, year=year, g_per_kwh=g) for year, g in figures.items()]


def technology(name, kind, **fields):
    return event("green.technology", name, kind=kind, reference="made up", **fields)


def answers(isin=A, **fields):
    best = {"disclosed_by_project": 1, "disclosed_in_aggregate": 1, "eligible": 1}
    return event("green.governance", isin, **best | dict.fromkeys(QUESTIONS, True) | fields)


def footprint(issuer, direct=None, indirect=None, sub_industry="Power", **fields):
    where = {"region": "Asia", "sector": "Utilities", "sub_industry": sub_industry} | fields
    return event("green.footprint", issuer, direct=direct, indirect=indirect, **where)


_COUNTRIES = ("TH", "ES", "NO", "PL")
_KINDS = {
    "onshore_wind": "energy",
    "utility_solar": "energy",
    "coal": "energy",
    "new_building": "buildings",
    "electric_rail": "transport",
    "energy_management": "efficiency",
    "desalination": "water",
    "novel": None,
}
_POLICIES = [
    {"prefer": "trucost"},
    {"prefer": "computed"},
    {"low_confidence_below": 0.25},
    {"grid": {"first_year": 2015, "last_year": 2028}},
    {"issuer": {"peers": 0.4}},
    {"issuer": {"min_peers": 2}},
    {"impact": {"countries": ["TH", "NO"]}},
    {"impact": {"countries": []}},
    {"impact": {"carbon": 0.5, "carbon_scores": [95, 85, 70, 40, 5]}},
    {"governance": {"aggregate_credit": 0.25, "ring_fenced": 0.3, "vendor_tolerance": 20}},
    {"overall": {"issuer": 0}},
    {"overall": {"issuer": 0.5}},
]


class GreenMix(Mix):
    """Mostly green events, among the others. No bond's projects can add up to over 100%."""

    def events(self, count):
        made = [bond(isin, issuer=self.pick(self.companies), time=DATES[0]) for isin in ISINS[1:]]
        made += [self.make_assessment(name) for name in self.companies]
        made += [self.make_green_grid(None) for _ in range(5)]
        return made + super().events(count)

    def changes(self, count):
        green = [getattr(self, name) for name in dir(self) if name.startswith("make_green")]
        green += [self.make_green_project] * 4 + [self.make_green_footprint] * 2
        made = [self.pick(green)(self.pick(self.companies)) for _ in range(count)]
        return made + super().changes(count // 4)

    def about_bond(self, kind, /, **data):
        return self.event(kind, self.pick(ISINS), **data)

    def make_green_bond(self, name):
        if self.random.random() < 0.1:
            return self.about_bond("green.bond.removed")
        amounts = (
            {},
            {"size": 2e8, "currency": "USD"},
            {"size": 7e9, "currency": "THB", "usd_rate": 0.03},
            {"size": 5e8, "currency": "EUR"},
        )
        fields = self.some(
            0.7,
            issuer=self.pick((name, name, name, None)),
            label=self.pick(("green", "green", "social", "not_green")),
            issued=self.pick(("2020-01-01", "2024-07-02")),
            maturity=self.pick(("2023-03-15", "2031-10-01", "perpetual", None)),
            regions=self.pick(({"asia": 0.6, "europe": 0.41, "africa": 0}, None)),
            disclosed_annual_tonnes=self.pick((12345, None)),
        )
        return self.about_bond("green.bond", **fields, **self.pick(amounts))

    def make_green_listing(self, name):
        return self.about_bond("bond.updated", issuer=name, **self.some(rating="AA"))

    def factors(self, chance):
        split = self.some(0.9, embodied_g_per_unit=self.pick((7, 31)), operation_g_per_unit=3)
        own = self.pick(({"lifecycle_g_per_unit": 23}, split, split | {"used_kwh_per_unit": 0.07}))
        return (own if self.random.random() < chance else {}) | self.some(
            0.8,
            life_years=self.pick((10, 25)),
            capacity_factor=0.3,
            saved_kwh_per_unit=self.pick((-3, 40, 65)),
            replaced_g_per_unit=self.pick((110, 170)),
            **self.some(saved_water_litres_per_unit=self.pick((-1, 2, 9))),
            **self.some(saved_waste_g_per_unit=self.pick((0, 4))),
        )

    def make_green_project(self, _):
        project_id = self.pick("pqr")
        if self.random.random() < 0.1:
            return self.about_bond("green.project.removed", project_id=project_id)
        factors = self.factors(0.6)
        if self.random.random() < 0.2 and "embodied_g_per_unit" in factors:
            factors["embodied_tonnes"] = factors.pop("embodied_g_per_unit") * 10
        return self.about_bond(
            "green.project",
            project_id=project_id,
            technology=self.pick(list(_KINDS)),
            start_year=self.pick((1995, 2021, 2021, 2045)),
            allocation=self.pick((0.1, 0.25, 0.34)),
            **self.pick(({"stake": 0.5}, {"stake": 1}, {"value_usd": 6e7}, {})),
            **self.some(0.9, country=self.pick(_COUNTRIES), area_m2=9000, annual_passenger_km=3e7),
            **self.some(0.7, annual_mwh=52000, capacity_mw=20),
            **self.some(0.3, refinancing=True, assets=3),
            **factors,
        )

    def make_green_technology(self, _):
        name = self.pick(list(_KINDS))
        kind = _KINDS[name] or self.pick(("energy", "buildings", "water"))
        tier = self.some(tier=self.pick((1, 3, 4)))
        return self.event(
            "green.technology", name, kind=kind, reference="made up", **tier, **self.factors(0.9)
        )

    def make_green_grid(self, _):
        year = self.pick((1990, 2010, 2020, 2024, 2040, 2060))
        grams = self.pick((None, 0, *self.random.sample(range(20, 900), 8)))
        return self.event("green.grid", self.pick(_COUNTRIES), year=year, g_per_kwh=grams)

    def make_green_answers(self, _):
        shares = ("disclosed_by_project", "disclosed_in_aggregate", "eligible")
        return self.about_bond(
            "green.governance",
            **{share: self.pick((0, 0.35, 1)) for share in shares},
            **{question: self.pick((True, False)) for question in QUESTIONS},
        )

    def make_green_assessment(self, _):
        figures = self.some(
            issuer_score=61,
            impact_score=self.pick((0, 83)),
            impact_coverage=self.pick((0.8, 1)),
            governance_score=self.pick((75, 90)),
            avoided_annual_tonnes=5400,
            avoided_coverage=1,
            confidence="moderate",
            annual_embodied_tonnes=40,
            annual_operation_tonnes=2,
        )
        categories = self.some(0.9, **dict(zip(CATEGORIES, (75, 100, 33, 92), strict=True)))
        return self.about_bond("green.assessment", **figures, **categories)

    def make_green_footprint(self, name):
        own, other = self.pick((0.1, 0.2, 0.3, 4)), self.pick((0, 0.1, 0.2))
        if self.random.random() < 0.3:
            own = other = None
        region = self.pick(("Asia", "Asia", "Europe"))
        if self.random.random() < 0.25:
            figures = {"income_group": self.pick(("high", "low")), "territorial": own}
            return self.event("green.sovereign", name, region=region, imported=other, **figures)
        figures = {"sub_industry": self.pick(("Power", "Gas")), "direct": own, "indirect": other}
        return self.event("green.footprint", name, region=region, sector="Utilities", **figures)

    def make_green_clearing(self, name):
        kind, subject = self.pick(
            (
                ("governance", self.pick(ISINS)),
                ("assessment", self.pick(ISINS)),
                ("technology", self.pick(list(_KINDS))),
                ("footprint", name),
            )
        )
        return self.event("fact.cleared", subject, type=f"esg.green.{kind}")

    def make_green_policy(self, _):
        return self.event("policy.changed", green=self.pick(_POLICIES))
