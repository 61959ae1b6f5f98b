"""Seeded mixes of every GPF event. Few names, dates and values, so that they collide often."""

from tests.reference.vendors import PILLAR_OF
from tests.support.events import GRADES, event, retraction

DATES = [f"{year}-{month:02}-01" for year in range(2021, 2026) for month in (2, 8)]
SECTORS = ("Banks", "Energy", "Food / Drink")
MARKETS = ("TH", "TH", "TH", "SG")
WEIGHTS = [
    dict(zip("esg", row, strict=True))
    for row in (
        (0.05, 0.74, 0.21),
        (0.33, 0.33, 0.33),
        (0, 0, 1),
        (0.5, 0.1, 0.4),
        (0.2, 0.25, 0.56),
    )
]
# Each is valid whatever the others have set.
POLICY_CHANGES = [
    {"vendors": {"order": ["lseg", "msci"]}},
    {"vendors": {"order": ["msci", "vigeo", "lseg"]}},
    {"weights": {"g_multiplier": 1.1, "g_max": 0.6}},
    {"weights": {"g_min": 0.2, "fallback": WEIGHTS[3]}},
    {"rescale": {"floor": 3}},
    {"rescale": {"min_peers": 3}},
    {"governance": {"vendor": 0.5, "analysis": 0.25, "cg_rating": 0.25}},
    {"governance": {"points_per_star": 2.5}},
    {"valuation": {"low_risk_above": 7, "low_risk_bps": -50}},
    {"valuation": {"high_risk_below": 5.5, "high_risk_bps": 40}},
    {"credit": {"core": 0.5, "modifier": 0.5, "support": 0.2, "esg": 0.35}},
    {"controversy": {"default_share": 0.7, "structural": {"severe": 4}}},
    {"controversy": {"archive_years": 2, "review_from": "severe"}},
    {"controversy": {"archive_years_severe": 1}},
    {"controversy": {"absorption": "any_newer"}},
    {"controversy": {"absorption": "priced", "review_months": 30}},
    {"vendors": {"fallback": "own_scale"}},
    {"vendors": {"fallback": "equated", "stale_months": 6}},
    {"rescale": {"small_groups": "own_minimum"}},
    {"rescale": {"home_market": "SG", "markets": []}},
    {"rescale": {"markets": ["SG"]}},
    {"rescale": {"listed_only": True}},
]
CLEARED = ("cg.rating", "governance.analysis", "equity.valuation", "credit.assessment")
BONDS = ("B1", "B2", "B3")


class Mix:
    """Each `make_` method gives one event about a company."""

    def __init__(self, random, companies=9):
        self.random = random
        self.companies = [f"C{number}" for number in range(companies)]
        self.pick = random.choice

    def events(self, count):
        """A market that starts scored, then `count` changes to it."""
        made = [event("policy.changed", time=DATES[0], vendors={"equate_min_overlap": 3})]
        for name in self.companies[1:]:
            profile = {"sector": self.pick(SECTORS), "market": self.pick(MARKETS)}
            made.append(event("company.updated", name, time=DATES[0], **profile))
            for vendor, scale in (self.some(0.8, msci=1) | self.some(0.6, lseg=10)).items():
                scores = {pillar: round(self.score() * scale, 1) for pillar in "esg"}
                made.append(event("vendor.score", name, time=DATES[0], vendor=vendor, **scores))
        return made + self.changes(count)

    def changes(self, count):
        makers = [getattr(self, name) for name in dir(self) if name.startswith("make_")]
        makers += [self.make_vendor_score] * 3 + [self.make_case] * 3
        return [self.pick(makers)(self.pick(self.companies)) for _ in range(count)]

    def retractions(self, events):
        """Take back one event in eight, some of them twice, and then some of those retractions."""
        made = []
        for count in (len(events) // 8, len(events) // 30, len(events) // 90):
            made += [
                retraction(target, time=self.pick(DATES))
                for target in self.random.choices(made or events, k=count)
            ]
        return made

    def delivered(self, events):
        """The events and retractions of some, repeated, shuffled and cut into batches."""
        events = events + self.retractions(events)
        log = events + self.random.sample(events, len(events) // 5)
        self.random.shuffle(log)
        batches = []
        while log:
            size = self.pick((1, 1, 2, 5, 20, 60))
            batches.append(log[:size])
            log = log[size:]
        return batches

    def event(self, kind, subject=None, /, **data):
        return event(kind, subject, time=self.pick(DATES), **data)

    def score(self):
        return self.pick((0, 2.5, 2.5, 10, *[self.random.randrange(101) / 10] * 6))

    def some(self, chance=0.5, /, **fields):
        return {name: value for name, value in fields.items() if self.random.random() < chance}

    def make_company(self, name):
        fields = self.some(
            sector=self.pick((*SECTORS * 3, None)),
            market=self.pick((*MARKETS * 3, None)),
            kind=self.pick(("corporate", "state_enterprise", "government", None)),
            name=f"{name} Co",
        )
        fields |= self.some(0.3, listed=self.pick((True, False, None)))
        fields |= self.some(0.4, ids={self.pick(("ticker", "ric")): self.pick((name, name, None))})
        return self.ranked(self.event("company.updated", name, **fields))

    def ranked(self, item):
        """Sometimes give the event a priority, in either of the two ways."""
        level = self.random.randint(1, 3)
        ways = ({"esgpriority": level}, {"time": f"1970-01-01T00:00:0{level}Z"})
        return item | self.pick((*ways, *[{}] * 6))

    def elder(self, name):
        """A company that is earlier in the list, so that no parent or merger makes a cycle."""
        return self.pick(self.companies[: self.companies.index(name)] or ["UNKNOWN"])

    def make_parent(self, name):
        parent = self.pick((self.elder(name), self.elder(name), None))
        return self.event("company.updated", name, parent=parent)

    def make_merger(self, name):
        if self.some(0.7, rarely=True):
            return self.make_parent(name)
        return self.event("company.merged", name, into=self.elder(name))

    def make_override(self, name):
        pillars = self.some(e=self.score(), s=self.score()) or {"g": self.score()}
        time = self.pick(DATES)
        until = self.pick([day for day in (*DATES, "2023-01-31") if day >= time][:3])
        return event(
            "score.overridden", name, time=time, **pillars, reason="?", by="A", until=until
        )

    def make_clearing(self, name):
        facts = [(kind, name) for kind in (*CLEARED, "score.overridden")]
        facts += [("bond.updated", self.pick(BONDS)), ("sector.weights", self.pick(SECTORS))]
        kind, subject = self.pick(facts)
        return self.event("fact.cleared", subject, type=f"esg.{kind}")

    def make_removal(self, name):
        return (
            self.event("company.removed", name) if self.some(0.3, _=1) else self.make_company(name)
        )

    def make_vendor_score(self, name):
        vendor = self.pick(("msci", "msci", "lseg", "vigeo"))
        scale = 1 if vendor == "msci" else 10
        scores = self.some(0.85, **{p: round(self.score() * scale, 1) for p in "esg"})
        issues = self.some(**{issue: {"weight": self.pick((0.05, 0.2))} for issue in PILLAR_OF})
        extras = self.some(0.25, weights=self.pick((*WEIGHTS, None)), key_issues=issues)
        cleared = self.some(0.1, s=None)
        made = self.event("vendor.score", name, vendor=vendor, **(scores | extras | cleared))
        reviewed = self.pick([None, *(day for day in DATES if day <= made["time"])])
        made["data"] |= self.some(0.2, reviewed=reviewed)
        if vendor == "msci":
            made["data"] |= self.some(0.3, industry=self.pick((*SECTORS, None)))
        return made

    def make_sector_weights(self, _):
        committee = self.some(committee_e=self.pick((0, 0.05, 0.9)))
        return self.event(
            "sector.weights", self.pick(SECTORS[:2]), **self.pick(WEIGHTS), **committee
        )

    def make_cg_rating(self, name):
        rating = self.pick(({"stars": self.random.randrange(6)}, {"score": self.score()}))
        return self.ranked(self.event("cg.rating", name, **rating))

    def make_analysis(self, name):
        return self.event("governance.analysis", name, score=self.score())

    def make_case(self, name):
        issue = self.pick(list(PILLAR_OF))
        return self.event(
            "controversy.alert",
            name,
            case_id=self.pick("ab"),
            pillar=PILLAR_OF[issue],
            severity=self.pick(("minor", "moderate", "severe", "very_severe")),
            **self.some(key_issue=issue, structural=True),
            **self.some(0.1, positive=True),
            **self.some(
                0.8, status=self.pick(("ongoing", "unproven", "archived", *["concluded"] * 3))
            ),
        )

    def make_screening(self, name):
        rule, active = self.pick(("gambling", "negative_list")), self.random.random() < 0.25
        return self.event("screening.changed", name, rule=rule, active=active)

    def make_equity(self, name):
        growth = self.pick((0.02, 0.0453, 0.0741, 0.0766, 0.078))
        flows = {
            "cash_flows": [120, -30, 145.5],
            "net_debt": self.pick((-50, 400, 9000)),
            "shares": 37,
        }
        model = self.pick(
            ({"target_price": 46, **self.some(0.8, growth=growth)}, flows | {"growth": growth})
        )
        return self.event(
            "equity.valuation", name, wacc=0.0766, **model, **self.some(currency="THB")
        )

    def make_assessment(self, name):
        return self.event("credit.assessment", name, **{grade: self.score() for grade in GRADES})

    def make_bond(self, name):
        maturity = self.pick(("2030-06-30", *DATES[4:8]))
        terms = self.some(rating="AA-", maturity=maturity, spread_bps=self.pick((80, 95.5)))
        return self.event("bond.updated", self.pick(BONDS), issuer=name, **terms)

    def make_policy(self, _):
        return self.event("policy.changed", **self.pick(POLICY_CHANGES))

    def make_tick(self, _):
        return event("clock.ticked", time=self.pick(DATES[:8]))


class CaseMix(Mix):
    """Two companies, each with more cases than the product keeps together in one row."""

    def __init__(self, random, companies=3):
        super().__init__(random, companies)

    def changes(self, count):
        makers = [self.make_case] * 20 + [self.make_vendor_score] * 2 + [self.make_tick]
        made = [self.pick(makers)(self.pick(self.companies[1:])) for _ in range(count + 100)]
        return made + super().changes(count // 10)

    def make_case(self, name):
        alert = super().make_case(name)
        alert["data"]["case_id"] = f"c{self.random.randrange(70)}"
        if alert["data"].get("status", "ongoing") == "ongoing":
            alert["data"] |= self.some(0.7, severity="minor")
        return alert
