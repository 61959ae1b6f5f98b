"""Section 3 of the methods, from scratch and in exact arithmetic."""

from fractions import Fraction as F
from math import isqrt

from tests.reference import controversies
from tests.reference.controversies import counting_cases, issue_points, ticks
from tests.reference.facts import clamp, rounded
from tests.reference.pricing import before, last_review, rises
from tests.reference.vendors import EVERY_ISSUE, FINANCING, stated_shares

CATEGORIES = (
    "esrm_systems",
    "esrm_integration",
    "esrm_oversight",
    "credit_policy",
    "finance_opportunities",
)
THEMES = {
    "climate_change": ("carbon_emissions", FINANCING),
    "natural_capital": ("water_stress",),
    "human_capital": ("labor_management",),
    "product_liability": ("privacy_data_security",),
    "corporate_governance": ("board",),
}
DEFAULTS = controversies.DEFAULTS | {
    "msci.matched_score": 7,
    "msci.min_exposure": 2,
    "msci.company_effect": F("0.1"),
    "msci.company_neutral": 5,
    "msci.company_at_mean": 3,
    "msci.company_per_sigma": 2,
    "msci.min_coverage": F("0.8"),
    "msci.min_lenders": 5,
    **{f"msci.categories.{name}": F("0.2") for name in CATEGORIES},
}


def mean(values):
    values = list(values)
    return sum(values) / F(len(values))


def square_root(value):
    """Exact where the root is rational, and otherwise good to 30 digits."""
    return F(isqrt(value.numerator * value.denominator * 10**60), value.denominator * 10**30)


def weighted_mean(scores, shares):
    total = sum(share for issue, share in shares.items() if issue in scores)
    return sum(s * scores[i] for i, s in shares.items() if i in scores) / total if total else None


def moved(stated, vendors, computed, shares, in_pillar, in_issue):
    """A stated pillar, with the computed issues in `shares` in place of the vendor's."""
    level = stated + sum(shares[i] * in_pillar[i] for i in shares if i not in vendors)
    for issue, share in shares.items():
        clean = vendors[issue] + in_issue[issue] if issue in vendors else level
        stated += share * (computed[issue] - clamp(clean - in_pillar[issue], 0, 10))
    return clamp(stated, 0, 10)


class Msci:
    def __init__(self, log):
        self.log, self.policy = log, log.policy(DEFAULTS)

    def newest(self, kind, subject, field):
        return (self.log.newest(f"msci.{kind}", subject) or {}).get(field)

    def present(self, name):
        return (
            bool(self.log.events("company.updated", name)) and not self.log.company(name)["removed"]
        )

    def everyone(self):
        return [name for name in self.log.subjects("company.updated") if self.present(name)]

    def given(self, name, issue, side):
        said = [e["data"] for e in self.log.events("msci.issue", name)]
        values = [data[side] for data in said if data["key_issue"] == issue and side in data]
        return values[-1] if values else None

    def categories(self, name):
        merged = {}
        for event in self.log.events("msci.management", name):
            merged |= event["data"]["categories"]
        return {category: points for category, points in merged.items() if points}

    def vehicle(self, name):
        data = self.log.newest("msci.vehicle", name)
        return (
            {"originator": None} | data if data is not None and data.get("active", True) else None
        )

    def points(self, name, issue, at=None):
        today = [at[0]] if at else ticks(self.log)
        cases = counting_cases(self.log, self.policy, name, at, today)
        return issue_points(self.policy, cases, issue)

    def weighted(self, sizes, kind, field, flags, gap):
        scores = {name: self.newest(kind, name, field) for name in sizes}
        known = {name: size for name, size in sizes.items() if scores[name] is not None}
        total = sum(known.values())
        if total < sum(sizes.values()):
            flags.add(gap)
        if not total or total / sum(sizes.values()) < self.policy["msci.min_coverage"]:
            return None
        return sum(size * scores[name] for name, size in known.items()) / total

    def intensity(self, name, flags):
        loans = self.newest("loans", name, "loans") or {}
        return self.weighted(loans, "intensity", "intensity", flags, "msci_unknown_loan_industry")

    def business(self, name, flags):
        segments = self.newest("segments", name, "segments") or {}
        sizes = {activity: segment.get("assets") for activity, segment in segments.items()}
        if segments and (None in sizes.values() or not any(sizes.values())):
            sizes = {activity: segment["revenue"] for activity, segment in segments.items()}
            flags.add("msci_segments_by_revenue")
        return self.weighted(sizes, "activity", "exposure", flags, "msci_unknown_activity")

    def benchmark(self, flags):
        if self.newest("benchmark", None, "mean") is not None:
            return [self.newest("benchmark", None, field) for field in ("mean", "deviation")]
        books = [self.intensity(name, set()) for name in self.everyone() if not self.vehicle(name)]
        books = [book for book in books if book is not None]
        if not books:
            return None
        sigma = square_root(mean((book - mean(books)) ** 2 for book in books))
        flags.add("msci_own_benchmark")
        if len(books) < self.policy["msci.min_lenders"] or not sigma:
            flags.add("msci_few_lenders")
        return mean(books), sigma

    def exposure(self, name, flags):
        business, intensity, p = (
            self.business(name, flags),
            self.intensity(name, flags),
            self.policy,
        )
        if business is None or intensity is None or not (benchmark := self.benchmark(flags)):
            return self.given(name, FINANCING, "exposure")
        z = (intensity - benchmark[0]) / benchmark[1] if benchmark[1] else 0
        company = clamp(p["msci.company_per_sigma"] * z + p["msci.company_at_mean"], 0, 10)
        scale = 1 + p["msci.company_effect"] * (company - p["msci.company_neutral"])
        return clamp(business * scale, 0, 10)

    def less_cases(self, name, issue, score):
        return None if score is None else max(0, score - self.points(name, issue))

    def management(self, name, flags):
        categories, score = self.categories(name), self.given(name, FINANCING, "management")
        if len(categories) == 5:
            score = sum(
                mean(points.values()) * self.policy[f"msci.categories.{category}"]
                for category, points in categories.items()
            )
        elif categories:
            flags.add("msci_missing_category")
        return self.less_cases(name, FINANCING, score)

    def financing(self, name, flags):
        vehicle = self.vehicle(name)
        if not vehicle:
            return self.exposure(name, flags), self.management(name, flags)
        if originator := vehicle["originator"]:
            flags.add("msci_from_originator")
            if not self.present(originator) or self.vehicle(originator):
                return None, None
            exposure, score = self.financing(originator, flags)
        else:
            flags.add("msci_market_standard")
            market = self.log.company(name).get("market")
            scores = [
                self.management(other, set())
                for other in self.everyone()
                if market and self.log.company(other).get("market") == market
                if not self.vehicle(other)
            ]
            scores = [score for score in scores if score is not None]
            exposure, score = self.exposure(name, flags), mean(scores) if scores else None
        return exposure, self.less_cases(name, FINANCING, score)

    def issues(self, name, flags):
        computed = {}
        for issue in sorted(EVERY_ISSUE):
            exposure, score = (self.given(name, issue, side) for side in ("exposure", "management"))
            said = exposure is not None or score is not None
            if issue == FINANCING:
                books = (self.newest(kind, name, kind) for kind in ("segments", "loans"))
                said = said or self.vehicle(name) or self.categories(name) or any(books)
            if not said:
                continue
            if issue == FINANCING:
                exposure, score = self.financing(name, flags)
            else:
                score = self.less_cases(name, issue, score)
            if exposure is None or score is None:
                flags.add(f"msci_incomplete:{issue}")
                continue
            gap = max(exposure, self.policy["msci.min_exposure"]) - score
            computed[issue] = {
                "score": clamp(self.policy["msci.matched_score"] - gap, 0, 10),
                "exposure": exposure,
                "management": score,
                "controversy": self.points(name, issue),
            }
        return computed

    def scorings(self, name, pillar, computed, weights):
        """(moment, stated pillar or None, issue scores, shares) each time the vendor scored it."""
        found, value = {}, {}
        moves = any(EVERY_ISSUE[issue] == pillar for issue in computed)
        events = [e for e in self.log.events("vendor.score", name) if e["data"]["vendor"] == "msci"]
        for time in sorted({event["at"][0] for event in events}):
            said = {k: v for e in events if e["at"][0] == time for k, v in e["data"].items()}
            value |= said
            if pillar in said or ("key_issues" in said and (moves or value.get(pillar) is None)):
                listed = value.get("key_issues") or {}
                scores = {i: rated["score"] for i, rated in listed.items() if "score" in rated}
                shares = dict.fromkeys(computed, self.policy["controversy.default_share"])
                shares |= stated_shares(value | {"weights": weights})
                shares = {i: share for i, share in shares.items() if EVERY_ISSUE[i] == pillar}
                built = weighted_mean(scores, shares)
                if value.get(pillar) is not None or built is not None:
                    found[time] = (value.get(pillar), built, scores, shares)
        return found

    def held(self, name, shares, scores, review):
        """The part of these issues' cases that a figure holds. `scores` is {time: figure}."""
        today = ticks(self.log)

        def cost(known_at, today):
            cases = counting_cases(self.log, self.policy, name, known_at, today)
            return [sum(s * issue_points(self.policy, cases, i) for i, s in shares.items())]

        [now], latest = cost(None, today), scores[max(scores)]
        unpriced = [
            now - then - max(0, before(scores, time) - latest)
            for time, [then] in rises(self.log, name, cost, review, today).items()
        ]
        return now and 1 - max([0, *unpriced]) / F(now)

    def priced(self, name, shares, scorings, review):
        """The points that the last scoring holds: in its pillar, and in each issue's score."""
        pillars = {t: built if one is None else one for t, (one, built, *_) in scorings.items()}
        part, in_issue = self.held(name, shares, pillars, review), {}
        for issue in shares:
            own = {t: scores[issue] for t, (_, _, scores, _) in scorings.items() if issue in scores}
            if own:
                held = self.held(name, {issue: 1}, own, review)
                in_issue[issue] = held * self.points(name, issue)
        return {issue: part * self.points(name, issue) for issue in shares}, in_issue

    def past(self, name, pillar, value, computed, shares):
        """[(moment, pillar)] from each scoring, with today's computed issues and cases."""
        scorings, past = self.scorings(name, pillar, computed, value.get("weights")), []
        for time, (stated, _, scores, then) in scorings.items():
            if stated is None:
                score = weighted_mean(scores | computed, then)
            else:
                review = last_review(self.policy, scorings, value.get("reviewed"))
                known = {t: one for t, one in scorings.items() if t <= time}
                absorbed = self.priced(name, shares, known, review)
                score = moved(stated, scores, computed, shares, *absorbed)
            past.append(((time, 0), score))
        return past

    def rating(self, name):
        fields, flags = self.log.vendor_fields("msci", name), set()
        value = {field: stated for field, (stated, _) in fields.items()}
        computed, shares = self.issues(name, flags), stated_shares(value)
        listed = value.get("key_issues") or {}
        vendors = {issue: rated["score"] for issue, rated in listed.items() if "score" in rated}
        scores = vendors | {issue: figures["score"] for issue, figures in computed.items()}
        if computed.keys() - shares.keys():
            flags.add("msci_default_share")
        share = dict.fromkeys(computed, self.policy["controversy.default_share"]) | shares

        def mean_of(issues):
            issues = [issue for issue in issues if issue in scores and share.get(issue)]
            total = sum(share[issue] for issue in issues)
            return issues, total and sum(share[i] * scores[i] for i in issues) / total

        pillars, rated, past = dict.fromkeys("esg"), dict.fromkeys("esg"), {}
        ours = {issue: scores[issue] for issue in computed}
        for pillar in "esg":
            own = [issue for issue in EVERY_ISSUE if EVERY_ISSUE[issue] == pillar]
            moving = {issue: share[issue] for issue in own if issue in computed}
            past[pillar] = self.past(name, pillar, value, ours, moving)
            if value.get(pillar) is None:
                used, score = mean_of(own)
                if used:
                    pillars[pillar] = score
                    rated[pillar] = fields["key_issues"][1] if set(used) - set(computed) else None
                    if sum(share[issue] for issue in used) < F("0.98"):
                        flags.add("msci_partial_pillar")
                continue
            score, rated[pillar] = fields[pillar]
            if moving.keys() - vendors.keys():
                flags.add("msci_assumed_issue_score")
            if self.policy["controversy.absorption"] == "priced":
                pillars[pillar] = past[pillar][-1][1]
                continue
            in_pillar = {i: self.points(name, i, rated[pillar]) for i in moving}
            in_issue = {i: self.points(name, i, fields["key_issues"][1]) for i in vendors}
            pillars[pillar] = moved(score, vendors, ours, moving, in_pillar, in_issue)
        as_of = min((at[0] for at in rated.values() if at), default=None)
        if self.policy["controversy.absorption"] == "priced":
            rated = {pillar: at and past[pillar][-1][0] for pillar, at in rated.items()}
        themes = {theme: mean_of(issues) for theme, issues in THEMES.items()}
        return {
            "scores": pillars,
            "rated": rated,
            "past": past,
            "dated": dict.fromkeys("esg", True),
            "as_of": as_of,
            "weights": value.get("weights"),
            "shares": shares,
            "computed": computed,
            "flags": flags,
            "themes": {theme: score for theme, (used, score) in themes.items() if used},
            "stated": value,
        }


def pillars(log, company):
    rating = Msci(log).rating(company)
    return None if None in rating["scores"].values() else rating


def block(log, company):
    msci = Msci(log)
    rating = msci.rating(company)
    scores, weights, stated, flags = (rating[k] for k in ("scores", "weights", "stated", "flags"))
    shown = {
        pillar: None if score is None else rounded(score, 2) for pillar, score in scores.items()
    }
    adjusted, from_vendor = stated.get("industry_adjusted"), True
    if weights and None not in scores.values():
        average = sum(scores[pillar] * weights[pillar] for pillar in "esg") / sum(weights.values())
        shown["weighted_average"] = rounded(average, 2)
        industry = stated.get("industry")
        low, high = (
            industry and msci.newest("bounds", industry, f) for f in ("minimum", "maximum")
        )
        if high and (adjusted is None or rating["computed"]):
            adjusted, from_vendor = clamp(10 * (average - low) / (high - low), 0, 10), False
    if adjusted is not None:
        shown["industry_adjusted"] = rounded(adjusted, 2)
        passed = sum(shown["industry_adjusted"] >= F(10 * n, 7) for n in range(1, 7))
        shown["rating"] = ["CCC", "B", "BB", "BBB", "A", "AA", "AAA"][passed]
        if from_vendor and rating["computed"]:
            flags.add("msci_letter_as_stated")
    more = {
        "themes": {theme: rounded(score, 2) for theme, score in rating["themes"].items()},
        "computed_issues": {
            issue: {name: rounded(figure, 2) for name, figure in figures.items()}
            for issue, figures in rating["computed"].items()
        },
        "flags": sorted(flags),
    }
    shown |= {name: part for name, part in more.items() if part}
    return None if shown == dict.fromkeys("esg") else shown
