"""LSEG's events as a producer builds them, and a seeded mix of them among all the others."""

from tests.reference.lseg import CATEGORIES, TOPICS
from tests.support.events import event
from tests.support.mixes import DATES, MARKETS, SECTORS, Mix

BANKS = "Banking Services"
INDUSTRIES = (BANKS, BANKS, BANKS, "Space Mining")
YEARS = (2014, 2018, 2019, 2021, 2021, 2021, 2022, 2022)
CAPS = (5e8, 2e9, 5e9, 1e10, None)
MEASURES = {f"{category}_{kind}": kind for category in CATEGORIES for kind in ("number", "yes_no")}
POLICY_CHANGES = [
    {"lseg": {"esgc_floor": 45}},
    {"lseg": {"esgc_floor": 0}},
    {"lseg": {"controversies_weight": 0.8}},
    {"lseg": {"cap_at_vendor_score": False}},
    {"lseg": {"open_years": 2}},
    {"lseg": {"min_peers": 2}},
    {"lseg": {"large_cap_usd": 4e9, "mid_cap_weight": 0.5}},
    {"lseg": {"mid_cap_usd": 1e8, "large_cap_weight": 0.25, "small_cap_weight": 0.75}},
    {"vendors": {"disagreement_above": 0.25}},
    {"vendors": {"disagreement_min_peers": 2}},
    {"vendors": {"order": ["lseg", "vigeo", "msci"]}},
]


def listed(name, industry=BANKS, market="TH", cap=5e8, time="2026-01-01"):
    facts = {"industry_group": industry, "market": market, "market_cap_usd": cap}
    return event("company.updated", name, time=time, sector="Banks", **facts)


def categories(name, score, year=2025, time="2026-01-01", **rest):
    """`score` is one for all ten categories, or some of them by name."""
    scores = score if isinstance(score, dict) else dict.fromkeys(CATEGORIES, score)
    return event("lseg.categories", name, time=time, fiscal_year=year, scores=scores, **rest)


def defined(measure, category, kind="number", polarity="positive", time="2020-01-01", **rest):
    data = {"category": category, "kind": kind, "polarity": polarity, **rest}
    return event("lseg.catalogue", measure, time=time, **data)


def measures(name, year=2025, time="2026-01-01", **values):
    return event("lseg.measures", name, time=time, fiscal_year=year, values=values)


def block(universe, name):
    return universe.latest("vendor")[name]["lseg"]


class LsegMix(Mix):
    """A value is refused unless the catalogue agrees, so the catalogue must arrive first."""

    def catalogue(self):
        return [
            defined(name, name.removesuffix(f"_{kind}"), kind, self.polarity())
            for name, kind in MEASURES.items()
        ]

    def events(self, count):
        made = []
        for name in self.companies:
            profile = self.pick(INDUSTRIES), self.pick(MARKETS), self.pick(CAPS)
            made.append(listed(name, *profile, time=DATES[0]))
            made.append(self.pick((self.make_measures, self.make_categories))(name, 1, 2021))
            if self.some(0.3, own_scores=True):
                made[-1] = self.make_own_scores(name)
            if self.some(0.4, uncovered=True):
                made.append(self.event("vendor.score", name, vendor="msci", e=None))
        return super().events(count) + made

    def delivered(self, events):
        return [self.catalogue(), *super().delivered(events)]

    def polarity(self):
        return self.pick(("positive", "negative"))

    def reading(self, kind):
        return self.pick((True, False, None) if kind == "yes_no" else (-1, 0, 1, 2.5, 2.5, 7, None))

    def make_measures(self, name, chance=None, year=None):
        readings = {measure: self.reading(kind) for measure, kind in MEASURES.items()}
        values = self.some(chance or self.pick((0.1, 0.3, 1)), **readings)
        return self.event(
            "lseg.measures", name, fiscal_year=year or self.pick(YEARS), values=values
        )

    def make_categories(self, name, chance=None, year=None):
        given = {category: round(self.score() * 10) for category in CATEGORIES}
        scores = self.some(chance or self.pick((0.2, 1)), **given) | self.some(0.1, emissions=None)
        rest = self.some(controversies=self.pick((100, 60, 12.5, None)))
        year = year or self.pick(YEARS)
        return self.event("lseg.categories", name, fiscal_year=year, scores=scores, **rest)

    def make_counts(self, name):
        counts = {self.pick(list(TOPICS)): self.pick((0, 1, 3)) for _ in range(2)}
        return self.event("lseg.controversies", name, fiscal_year=self.pick(YEARS), counts=counts)

    def make_own_scores(self, name):
        own = self.some(0.7, esg=self.pick((30, 72, None)), esgc=self.pick((20, 38, 72, None)))
        pillars = self.some(0.7, e=self.pick((40, 75)), s=80, g=58)
        return self.event("vendor.score", name, vendor="lseg", **own, **pillars)

    def make_magnitudes(self, _):
        weights = {category: self.pick((0.1, 1, 4, 10)) for category in CATEGORIES}
        weights |= self.some(innovation=0)
        return self.event("lseg.weights", self.pick(INDUSTRIES), weights=weights)

    def make_definition(self, _):
        name = self.pick(list(MEASURES))
        category = self.pick((name.removesuffix(f"_{MEASURES[name]}"), "emissions", "management"))
        relevance = self.some(industry_groups=self.pick(([BANKS], ["Space Mining"], [], None)))
        return defined(
            name, category, MEASURES[name], self.polarity(), self.pick(DATES), **relevance
        )

    def make_classification(self, name):
        fields = self.some(
            industry_group=self.pick((*INDUSTRIES, None)),
            market_cap_usd=self.pick(CAPS),
            sector=self.pick(SECTORS),
        )
        return self.event("company.updated", name, **fields)

    def make_lseg_policy(self, _):
        return self.event("policy.changed", **self.pick(POLICY_CHANGES))
