"""LSEG's method, from scratch and in exact arithmetic."""

from collections import Counter
from datetime import UTC, datetime
from fractions import Fraction as F
from functools import lru_cache

from tests.reference import controversies
from tests.reference.facts import rounded
from tests.reference.pricing import last_review
from tests.reference.vendors import stated_pillars

PILLARS = {
    "e": ("resource_use", "emissions", "innovation"),
    "s": ("workforce", "human_rights", "community", "product_responsibility"),
    "g": ("management", "shareholders", "csr_strategy"),
}
CATEGORIES = [category for names in PILLARS.values() for category in names]
# The published magnitudes, topics and key issues that the mixes use.
MAGNITUDES = {"Banking Services": (1, 1, 4, 8, 4, 5, 4, 10, 3, 2)}
TOPICS = {"strikes": "workforce", "tax_fraud": "community", "privacy": "product_responsibility"}
ISSUES = {"labor_management": "workforce", "privacy_data_security": "product_responsibility"}
GRADES = ["D-", "D", "D+", "C-", "C", "C+", "B-", "B", "B+", "A-", "A", "A+"]
KINDS = ("lseg.measures", "lseg.categories", "lseg.controversies")
DEFAULTS = controversies.DEFAULTS | {
    "lseg.esgc_floor": 0,
    "lseg.controversies_weight": F("0.5"),
    "lseg.cap_at_vendor_score": True,
    "lseg.open_years": 5,
    "lseg.large_cap_usd": 10**10,
    "lseg.mid_cap_usd": 2 * 10**9,
    "lseg.large_cap_weight": F("0.33"),
    "lseg.mid_cap_weight": F("0.67"),
    "lseg.small_cap_weight": 1,
    "lseg.min_peers": 5,
}


def percentile(value, values):
    return (sum(v < value for v in values) + F(sum(v == value for v in values), 2)) / len(values)


def pillars(log, company):
    result = _world(log).results.get(company)
    return result and result["pillars"]


def below_floor(log, company):
    world = _world(log)
    if company not in world.results:
        return False
    block = world.results[company]["block"]
    score = block["esg"] if block["esgc"] is None else block["esgc"]
    return score is not None and F(str(score)) < world.policy["lseg.esgc_floor"]


def blocks(log):
    """{company: (block, flags)}"""
    return {name: (one["block"], one["flags"]) for name, one in _world(log).results.items()}


@lru_cache(maxsize=1)
def _world(log):
    return World(log)


class World:
    def __init__(self, log):
        self.log, self.policy = log, log.policy(DEFAULTS)
        known = {name: log.company(name) for name in log.subjects("company.updated")}
        self.companies = {name: facts for name, facts in known.items() if not facts["removed"]}
        self.catalogue = {
            m: log.newest("lseg.catalogue", m) for m in log.subjects("lseg.catalogue")
        }
        self.events = [e for k in KINDS for name in log.subjects(k) for e in log.events(k, name)]
        said = {(e["subject"], int(e["data"]["fiscal_year"])) for e in self.events}
        self.filings = {key: self.filing(*key) for key in said if key[0] in self.companies}
        self.categories = {key: self.category_scores(*key) for key in self.filings}
        self.years = {name: self.published_years(name) for name in self.companies}
        self.stated = {name: log.vendor_fields("lseg", name) for name in self.companies}
        counted = [(name, year) for name, (years, _) in self.years.items() for year in years]
        # A company with a stated ESGC and no fiscal year counts all its cases under None.
        for name, (years, _) in self.years.items():
            if not years and self.stated[name].get("esgc", [None])[0] is not None:
                counted.append((name, None))
                self.filings[name, None] = {"counts": {}, "scores": {}}
        self.own = {key: self.own_cases(*key) for key in counted}
        self.cases = {key: self.cases_of(*key) for key in counted}
        self.results = {name: result for name in self.companies if (result := self.result(name))}

    def definitive(self, year):
        open_years = self.policy["lseg.open_years"]
        later = [e["at"][0] for e in self.events if e["data"]["fiscal_year"] - year >= open_years]
        return min(later, default=None)

    def filing(self, company, year):
        frozen, parts = self.definitive(year), {}
        for kind, part in zip(KINDS, ("values", "scores", "counts"), strict=True):
            for event in self.log.events(kind, company):
                data = event["data"]
                if data["fiscal_year"] == year:
                    held = parts.setdefault(part, {})
                    extra = {name: data[name] for name in ("controversies",) if name in data}
                    for name, value in (data[part] | extra).items():
                        if name not in held or frozen is None or event["at"][0] <= frozen:
                            held[name] = (value, event["at"])
        scores = {name: one for name, one in parts.get("scores", {}).items() if one[0] is not None}
        return {"counts": {}, **parts, "scores": scores}

    def relevant(self, company, category):
        industry = self.companies[company].get("industry_group")
        return [
            name
            for name, measure in self.catalogue.items()
            if measure["category"] == category
            and (measure.get("industry_groups") is None or industry in measure["industry_groups"])
        ]

    def reading(self, company, year, measure):
        """The value, and whether it had to be dropped for being of another kind."""
        value = self.filings[company, year].get("values", {}).get(measure, [None])[0]
        fits = isinstance(value, bool) == (self.catalogue[measure]["kind"] == "yes_no")
        return (value if fits else None), value is not None and not fits

    def alike(self, company, other, field):
        return self.companies[company].get(field) == self.companies[other].get(field)

    def measure_score(self, company, year, measure, peers):
        definition = self.catalogue[measure]
        values = {
            peer: self.reading(peer, year, measure)[0]
            for peer in peers
            if measure in self.relevant(peer, definition["category"])
        }
        positive = definition["polarity"] == "positive"
        if definition["kind"] == "yes_no":
            good = {peer: value == positive for peer, value in values.items()}
            return percentile(True, good.values()) if good[company] else 0
        signed = {p: v if positive else -v for p, v in values.items() if v is not None}
        return percentile(signed[company], signed.values()) if company in signed else 0

    def category_scores(self, company, year):
        """{category: (score, when it was last stated, how many it was ranked among)}"""
        filing, found = self.filings[company, year], {}
        for category in CATEGORIES:
            values = filing.get("values", {})
            moments = [values[m][1] for m in self.relevant(company, category) if m in values]
            stated = filing["scores"].get(category)
            if stated and all(moment < stated[1] for moment in moments):
                found[category] = (*stated, None)
            elif moments:
                field = "market" if category in PILLARS["g"] else "industry_group"
                peers = [
                    peer
                    for (peer, y), other in self.filings.items()
                    if y == year and "values" in other and self.alike(company, peer, field)
                ]
                sums = {
                    p: sum(
                        self.measure_score(p, year, m, peers) for m in self.relevant(p, category)
                    )
                    for p in peers
                }
                ranked = [total for total in sums.values() if total] if sums[company] else []
                score = 100 * percentile(sums[company], ranked) if ranked else 0
                found[category] = (score, max(moments), len(ranked))
        return found

    def published_years(self, company):
        years = sorted(
            year
            for (name, year), filing in self.filings.items()
            if name == company
            and (self.categories[name, year] or filing["scores"] or filing["counts"])
        )
        closed = [year for year in years if len(self.categories[company, year]) == 10]
        shown = [year for year in years if not closed or year <= closed[-1]]
        return shown[::-1], shown != years

    def own_cases(self, company, year):
        """A moment and a category for each of our cases in the year, oldest first."""
        found, latest = [], year and self.years[company][0][0]
        frozen = None if year == latest else self.definitive(year)
        known, today = (
            ((frozen, 1e99), [frozen]) if frozen else (None, controversies.ticks(self.log))
        )
        for case in controversies.counting_cases(self.log, self.policy, company, known, today):
            moments = [
                event["at"]
                for event in self.log.events("controversy.alert", company)
                if event["data"]["case_id"] == case["case_id"]
                and event["data"].get("status") not in ("unproven", "archived")
                and (not year or min(event["at"][0].year, latest) == year)
                and (not known or event["at"] <= known)
            ]
            if moments:
                category = ISSUES.get(case.get("key_issue"), "unclassified")
                found.append((moments[0], "resource_use" if case["pillar"] == "e" else category))
        return sorted(found)

    def newer(self, company, year, than):
        """Our cases that the vendor's figure of that moment does not hold by its date."""
        cases, filing, stated = (
            self.own[company, year],
            self.filings[company, year],
            self.stated[company],
        )
        if self.policy["controversy.absorption"] == "any_newer" or not than:
            return [case for case in cases if not than or case[0] > than]
        figures = [*filing["counts"].values(), filing["scores"].get("controversies")]
        figures += [stated.get("esgc")] if year in (None, *self.years[company][0][:1]) else []
        latest = max(one[1][0] for one in figures if one and one[0] is not None)
        first = min(
            event["at"][0]
            for kind in (*KINDS, "vendor.score")
            for event in self.log.events(kind, company)
            if any(event["data"].get(n) is not None for n in ("counts", "controversies", "esgc"))
        )
        review = last_review(self.policy, [first, latest], stated.get("reviewed", [None])[0])
        return [case for case in cases if case[0][0] > review]

    def count(self, company, year, counted):
        """The sum of the vendor's counts, from the statements whose time is `counted`."""
        frozen, counts = self.definitive(year), {}
        for event in self.log.events("lseg.controversies", company):
            if event["data"]["fiscal_year"] == year and counted(event["at"][0]):
                late = frozen is not None and event["at"][0] > frozen
                new = event["data"]["counts"]
                counts = new | counts if late else counts | new
        return sum(counts.values())

    def cases_of(self, company, year):
        """A category and a moment for each controversy."""
        counts = self.filings[company, year]["counts"]
        found = [(TOPICS[topic], at) for topic, (n, at) in counts.items() for _ in range(int(n))]
        newer = self.newer(company, year, max((at for _, at in counts.values()), default=None))
        if counts and self.policy["controversy.absorption"] == "priced":
            added = 0
            for (time, _), _ in newer:
                risen = len(found) - self.count(company, year, time.__gt__)
                added = max(added, sum(at[0] >= time for at, _ in newer) - max(0, int(risen)))
            newer = newer[len(newer) - added :]
        return found + [(category, at) for at, category in newer]

    def beyond_score(self, company, year):
        """Whether there is a controversy that the vendor's score, if any, does not hold."""
        filing, cases = self.filings[company, year], self.cases[company, year]
        if not (given := filing["scores"].get("controversies")):
            return bool(cases)
        if self.policy["controversy.absorption"] == "any_newer":
            return any(at > given[1] for _, at in cases)
        since = min(
            event["at"][0]
            for event in self.log.events("lseg.categories", company)
            if (event["data"]["fiscal_year"], event["data"].get("controversies"))
            == (year, given[0])
        )
        total = sum(n for n, _ in filing["counts"].values())
        risen = total > self.count(company, year, since.__ge__)
        return risen or bool(self.newer(company, year, given[1]))

    def rank(self, company, year):
        offenders = [
            -self.burden(peer, year)
            for (peer, y), cases in self.cases.items()
            if y == year and cases and self.alike(company, peer, "industry_group")
        ]
        return 100 * percentile(-self.burden(company, year), offenders)

    def own_scores(self, company, latest, since):
        """Put the vendor's ESG and ESGC into the latest figures. Returns the flags."""
        fields, flags = self.stated[company], set()
        events = self.log.events("vendor.score", company)
        events = [event for event in events if event["data"]["vendor"] == "lseg"]
        pillars = {} if since else {p: fields[p] for p in "esg" if p in fields}
        for name in ("esg", "esgc"):
            value, at = fields.get(name, (None, None))
            if value is None or (since and at < since):
                continue
            older = any(one is not None and when[0] > at[0] for one, when in pillars.values())
            then = {k: v for e in events if e["at"][0] <= at[0] for k, v in e["data"].items()}
            changed = older and any(then.get(p) != one for p, (one, _) in pillars.items())
            flags |= {f"lseg_older_{name}"} if older else set()
            if changed and latest["esg"] is not None:
                if name == "esg":
                    continue
                value = min(value, latest["esg"])
            latest[name] = value
            flags.add(f"lseg_stated_{name}")
        return flags

    def burden(self, company, year):
        cap = self.companies[company].get("market_cap_usd") or 0
        sizes = [size for size in ("large", "mid") if cap >= self.policy[f"lseg.{size}_cap_usd"]]
        weight = self.policy[f"lseg.{[*sizes, 'small'][0]}_cap_weight"]
        return len(self.cases[company, year]) * weight

    def controversies_score(self, company, year):
        """The score, and whether it rests on a rank."""
        given = self.filings[company, year]["scores"].get("controversies")
        if not self.beyond_score(company, year):
            return (given[0] if given else 100), False
        score = self.rank(company, year)
        capped = given and self.policy["lseg.cap_at_vendor_score"]
        return (min(score, given[0]) if capped else score), True

    def magnitudes(self, company):
        industry = self.companies[company].get("industry_group")
        if industry and (given := self.log.newest("lseg.weights", industry)):
            return given["weights"], set()
        if industry in MAGNITUDES:
            published = dict(zip(CATEGORIES, map(F, MAGNITUDES[industry]), strict=True))
            return published, {"lseg_default_magnitudes"}
        return dict.fromkeys(CATEGORIES, F(1)), {"lseg_equal_weights"}

    def year_figures(self, company, year, magnitudes):
        scores = self.categories[company, year]

        def mean(names):
            if all(name in scores for name in names):
                total = sum(scores[name][0] * magnitudes[name] for name in names)
                return total / sum(magnitudes[name] for name in names)
            return None

        figures = {name: mean(names) for name, names in (PILLARS | {"esg": CATEGORIES}).items()}
        return figures | {"controversies": self.controversies_score(company, year)[0]}

    def gaps(self, company):
        facts, ((year, *_), open_year) = self.companies[company], self.years[company]
        scores = self.categories[company, year]
        measures = [name for category in CATEGORIES for name in self.relevant(company, category)]
        among = {name: one[2] for name, one in scores.items() if one[2] is not None}
        gaps = {
            "missing_categories": len(scores) < 10,
            "newer_year_open": open_year,
            "measure_of_wrong_kind": any(self.reading(company, year, m)[1] for m in measures),
            "few_peers": any(0 < n < self.policy["lseg.min_peers"] for n in among.values()),
            "no_industry_group": not facts.get("industry_group"),
            "no_market": not facts.get("market") and among.keys() & PILLARS["g"],
        }
        return {f"lseg_{gap}" for gap, raised in gaps.items() if raised}

    def result(self, company):
        years, fields = self.years[company][0], self.log.vendor_fields("lseg", company)
        given = {pillar: fields.get(pillar, [None])[0] for pillar in "esg"}
        if not years and all(fields.get(n, [None])[0] is None for n in (*"esg", "esg", "esgc")):
            return None
        magnitudes, flags = self.magnitudes(company)
        shares = {pillar: sum(magnitudes[name] for name in PILLARS[pillar]) for pillar in "esg"}
        figures = {year: self.year_figures(company, year, magnitudes) for year in years}
        year, gaps = (years[0], self.gaps(company)) if years else (None, set())
        latest = figures.setdefault(year, {"controversies": None})
        scores = self.categories.get((company, year), {})
        for_gpf = stated_pillars(self.log, "lseg", company)
        if not years or (for_gpf and self.superseded(scores, fields)):
            weights = for_gpf and (for_gpf["weights"] or shares)
            esg = weights and sum(given[p] * weights[p] for p in "esg") / sum(weights.values())
            latest |= given | {"esg": esg}
            own = self.own_scores(company, latest, None)
            flags = flags if weights is shares and "lseg_stated_esg" not in own else set()
            flags |= {"lseg_stated_pillars"} if set(given.values()) != {None} else set()
        else:
            as_of = max(
                (at for _, at, _ in scores.values()), default=(datetime.min.replace(tzinfo=UTC), 0)
            )
            own = self.own_scores(company, latest, as_of)
            for_gpf = (
                None
                if len(scores) < 10
                else {
                    "scores": {pillar: latest[pillar] / 10 for pillar in "esg"},
                    "rated": dict.fromkeys("esg"),
                    "as_of": as_of[0],
                    "weights": shares,
                    "shares": {},
                    "flags": flags | gaps,
                }
            )
        ranked = (company, year) in self.cases and self.beyond_score(company, year)
        esgc, at = fields.get("esgc", (None, None))
        if esgc is not None and self.cases[company, year] and self.newer(company, year, at):
            ranked, rank = True, self.rank(company, year)
            latest["controversies"] = latest["controversies"] if year else rank
            if "esgc" in latest:
                esg = latest["esgc"] if latest["esg"] is None else latest["esg"]
                latest["esgc"] = min(latest["esgc"], self.combined(esg, rank))
        if ranked and self.companies[company].get("market_cap_usd") is None:
            own.add("lseg_no_market_cap")
        block = self.block(figures, scores, self.cases.get((company, year), ()))
        return {"block": block, "flags": flags | gaps | own, "pillars": for_gpf}

    @staticmethod
    def superseded(scores, fields):
        stated = max(fields[pillar][1] for pillar in "esg")
        return len(scores) < 10 or all(at < stated for _, at, _ in scores.values())

    def combined(self, esg, score):
        weight = self.policy["lseg.controversies_weight"]
        return esg if score >= esg else (1 - weight) * esg + weight * score

    def block(self, figures, scores, cases):
        rows = []
        for year, one in figures.items():
            esg, score = one["esg"], one["controversies"]
            one.setdefault("esgc", None if None in (esg, score) else self.combined(esg, score))
            rows.append(
                {"fiscal_year": year, "definitive": bool(year and self.definitive(year))}
                | {
                    name: None if value is None else rounded(value, 2)
                    for name, value in one.items()
                }
            )
        return rows[0] | {
            "grades": {name: grade(value) for name, value in next(iter(figures.values())).items()},
            "categories": {name: rounded(one[0], 2) for name, one in scores.items()},
            "cases": Counter(category for category, _ in cases),
            "history": rows[1:],
        }


def grade(score):
    if score is None:
        return None
    return next(name for n, name in enumerate(GRADES, 1) if score <= F(100 * n, 12))
