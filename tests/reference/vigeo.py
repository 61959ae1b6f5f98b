"""Section 5 of the methods, from scratch and in exact arithmetic."""

from fractions import Fraction as F
from math import ceil

from tests.reference import controversies
from tests.reference.controversies import SEVERITIES, counting_cases, ticks
from tests.reference.facts import rounded
from tests.reference.pricing import before, last_review, rises
from tests.reference.vendors import EVERY_ISSUE, FINANCING, stated_shares

CRITERIA = {
    "water": "e",
    "energy": "e",
    "green_products": "e",
    "fundamental_labour_rights": "s",
    "fundamental_human_rights": "s",
    "board_of_directors": "g",
    "lobbying": "g",
}
ANGLES = [
    {"visibility": "0.2", "exhaustiveness": "0.6", "ownership": "0.2"},
    {"means": "0.4", "coverage": "0.3", "scope": "0.3"},
    {"kpis": "0.3", "stakeholder_feedback": "0.35", "controversy_management": "0.35"},
]
FREQUENCIES = ("isolated", "occasional", "frequent", "persistent")
RESPONSES = ("proactive", "remediative", "reactive", "non_communicative")
LEVELS = ("advanced", "robust", "limited", "weak")
_TABLES = {
    "dimensions": {name: F(weight) for angle in ANGLES for name, weight in angle.items()},
    "materiality_from": {"w1": 4, "w2": 6, "w3": 8},
    "frequency_from": {"occasional": 2, "frequent": 3, "persistent": 5},
    "mitigation_from": {"robust": 3, "limited": 6, "weak": 9},
    "feedback_penalty": dict(zip(SEVERITIES, (0, 15, 35, 70), strict=True)),
    "management_penalty": dict(zip(LEVELS, (0, 15, 35, 70), strict=True)),
    "criterion_of": {
        "carbon_emissions": "energy",
        "water_stress": "water",
        FINANCING: "green_products",
        "labor_management": "fundamental_labour_rights",
        "privacy_data_security": "fundamental_human_rights",
        "board": "board_of_directors",
    },
}
DEFAULTS = controversies.DEFAULTS | {
    "vigeo.round_up": True,
    "vigeo.min_coverage": F(1, 2),
    "vigeo.default_responsiveness": "non_communicative",
    "vigeo.severity_points": 2,
    "vigeo.frequency_penalty": 10,
    **{f"vigeo.{table}.{key}": v for table, row in _TABLES.items() for key, v in row.items()},
}


class Vigeo:
    def __init__(self, log, company):
        self.log, self.company, self.policy = log, company, log.policy(DEFAULTS)
        self.framework, assessed = None, {}
        self.stated = log.vendor_fields("vigeo", company)
        for event in log.events("vigeo.assessment", company):
            self.framework = event["data"].get("framework", self.framework)
            for name, given in event["data"].get("criteria", {}).items():
                assessed[name] = (given, event["at"])
        self.dates = {name: at for name, (given, at) in assessed.items() if given}
        self.criteria = {name: self.criterion(name, *assessed[name]) for name in self.dates}
        given = (log.newest("vigeo.framework", self.framework) or {}).get("criteria", {})
        weights = {
            name: row.get("weight", self.reached("materiality_from", sum(row.values())))
            for name, row in given.items()
        }
        self.weights = {name: weight for name, weight in weights.items() if weight}

    def reached(self, table, figure):
        return sum(figure >= self.policy[f"vigeo.{table}.{key}"] for key in _TABLES[table])

    def up(self, score):
        return F(ceil(score)) if self.policy["vigeo.round_up"] else score

    def place(self, case):
        return case["pillar"], self.policy.get(f"vigeo.criterion_of.{case.get('key_issue')}")

    def judged(self, known_at, today):
        cases = counting_cases(self.log, self.policy, self.company, known_at, today)
        for case in cases:
            alike = sum(self.place(other) == self.place(case) for other in cases)
            frequency = self.reached("frequency_from", alike)
            response = case.get("responsiveness", self.policy["vigeo.default_responsiveness"])
            risk = self.policy["vigeo.severity_points"] * SEVERITIES.index(case["severity"])
            level = self.reached("mitigation_from", risk + frequency + RESPONSES.index(response))
            yield case | {"frequency": frequency, "response": response, "level": level}

    def penalties(self, name, known_at, today):
        feedback = management = 0
        for case in self.judged(known_at, today):
            if self.place(case)[1] == name:
                points = self.policy[f"vigeo.feedback_penalty.{case['severity']}"]
                points += self.policy["vigeo.frequency_penalty"] * case["frequency"]
                feedback = max(feedback, points)
                level = LEVELS[case["level"]]
                management = max(management, self.policy[f"vigeo.management_penalty.{level}"])
        return {"stakeholder_feedback": feedback, "controversy_management": management}

    def criterion(self, name, given, at):
        if self.policy["controversy.absorption"] == "priced":
            return self.priced(name, at[0])[1]
        now = self.penalties(name, None, [*ticks(self.log), at[0]])
        then = self.penalties(name, at, [at[0]])
        return self.lowered(given, {d: max(0, now[d] - then[d]) for d in now})

    def priced(self, name, until):
        """The criterion as assessed by a time, or else at first: without its cases, and with."""
        said = {
            event["at"][0]: event["data"]["criteria"][name]
            for event in self.log.events("vigeo.assessment", self.company)
            if name in event["data"].get("criteria", {})
        }
        said = {time: given for time, given in said.items() if given}
        review = last_review(self.policy, said, self.stated.get("reviewed", [None])[0])
        today = [*ticks(self.log), max(said)]
        known = {time: given for time, given in said.items() if time <= max(until, min(said))}
        now, score, unpriced = self.penalties(name, None, today), self.lowered(known[max(known)]), 0

        def penalties(known_at, today):
            return list(self.penalties(name, known_at, today).values())

        for time, then in rises(self.log, self.company, penalties, review, today).items():
            lost = {d: max(0, now[d] - old) for d, old in zip(now, then, strict=True)}
            stood = self.lowered(before(known, time))
            cost = stood - self.lowered(before(known, time), lost)
            unpriced = max(unpriced, cost - max(0, stood - score))
        return score, max(0, score - unpriced)

    def past(self, pillar, built):
        """[(moment, score out of 10)]: the vendor's pillar, less what cases take from criteria."""
        weights, said, past = self.weights_in(pillar), [], []
        for event in self.log.events("vendor.score", self.company):
            if event["data"]["vendor"] == "vigeo" and pillar in event["data"]:
                said.append((event["at"], pillar, event["data"][pillar]))
        for event in self.log.events("vigeo.assessment", self.company):
            criteria = event["data"].get("criteria", {})
            said += [(event["at"], name, criteria[name]) for name in weights if name in criteria]
        for time in sorted({at[0] for at, _, _ in said}):
            known = {name: (at, one) for at, name, one in said if at[0] <= time}
            stated_at, stated = known.pop(pillar, (None, None))
            known = {name: pair for name, pair in known.items() if pair[1]}
            score = self.mean(pillar, {name: self.lowered(one) for name, (_, one) in known.items()})
            if stated is not None and (
                score is None or all(stated_at > at for at, _ in known.values())
            ):
                score = stated
            if score is not None and built:
                both = {name: self.priced(name, time) for name in weights if name in self.criteria}
                score -= self.mean(pillar, {name: own for name, (own, _) in both.items()})
                score += self.mean(pillar, {name: after for name, (_, after) in both.items()})
            if score is not None:
                past.append(((time, 0), score / 10))
        return past

    def lowered(self, given, lost=None):
        lost = lost or {}
        weight = {d: self.policy[f"vigeo.dimensions.{d}"] for d in _TABLES["dimensions"]}
        if "score" in given:
            loss = F(sum(weight[dimension] * points for dimension, points in lost.items())) / 3
            return min(given["score"], self.up(max(0, given["score"] - loss)))
        angles = [
            self.up(sum(weight[d] * max(0, given[d] - lost.get(d, 0)) for d in angle))
            for angle in ANGLES
        ]
        return self.up(sum(angles) / 3)

    def weights_in(self, pillars):
        return {name: weight for name, weight in self.weights.items() if CRITERIA[name] in pillars}

    def mean(self, pillars, criteria=None):
        weights, criteria = (
            self.weights_in(pillars),
            self.criteria if criteria is None else criteria,
        )
        known = sum(weights[name] for name in weights if name in criteria)
        if not known or F(known) / sum(weights.values()) < self.policy["vigeo.min_coverage"]:
            return None
        return self.up(sum(weights.get(n, 0) * score for n, score in criteria.items()) / known)

    def rating(self):
        fields = self.log.vendor_fields("vigeo", self.company)
        scores, rated, built, flags = {}, {}, set(), set()
        if self.criteria and not self.weights:
            flags.add("vigeo_no_framework")
        if self.criteria and self.weights.keys() - self.criteria.keys():
            flags.add("vigeo_missing_criteria")
        for pillar in "esg":
            scores[pillar] = self.mean(pillar)
            if scores[pillar] is not None:
                rated[pillar] = max(
                    self.dates[n] for n in self.weights_in(pillar) if n in self.dates
                )
                built.add(pillar)
            stated, at = fields.get(pillar, (None, None))
            if stated is not None and (pillar not in built or at > rated[pillar]):
                scores[pillar], rated[pillar] = stated, at
                built.discard(pillar)
                flags |= {"vigeo_stated_pillar"} if self.criteria else set()
        cases = list(self.judged(None, ticks(self.log)))
        if any("responsiveness" not in case for case in cases):
            flags.add("vigeo_default_responsiveness")
        return scores, rated, built, flags, cases


def pillars(log, company):
    vigeo = Vigeo(log, company)
    scores, rated, built, flags, _ = vigeo.rating()
    if None in scores.values():
        return None
    value = {name: stated for name, (stated, _) in log.vendor_fields("vigeo", company).items()}
    totals = {pillar: F(sum(vigeo.weights_in(pillar).values())) for pillar in "esg"}
    shares, computed = stated_shares(value), []
    for issue, pillar in EVERY_ISSUE.items():
        criterion = vigeo.policy[f"vigeo.criterion_of.{issue}"]
        if pillar in built and criterion in vigeo.criteria:
            computed.append(issue)
        elif pillar in built:
            shares[issue] = vigeo.weights.get(criterion, 0) / totals[pillar]
    past = {pillar: vigeo.past(pillar, pillar in built) for pillar in "esg"}
    as_of = min(rated.values())[0]
    if vigeo.policy["controversy.absorption"] == "priced":
        rated = {pillar: scores[-1][0] for pillar, scores in past.items()}
    return {
        "past": past,
        "dated": dict.fromkeys("esg", True),
        "as_of": as_of,
        "scores": {pillar: score / 10 for pillar, score in scores.items()},
        "rated": rated,
        "weights": value.get("weights") or (totals if len(built) == 3 else None),
        "shares": shares,
        "computed": computed,
        "flags": flags if built else flags - {"vigeo_default_responsiveness"},
    }


def block(log, company):
    vigeo = Vigeo(log, company)
    scores, _, _, flags, cases = vigeo.rating()
    if not vigeo.criteria and set(scores.values()) == {None}:
        return None
    shown = {
        pillar: None if score is None else rounded(score, 2) for pillar, score in scores.items()
    }
    if "vigeo_stated_pillar" not in flags and (overall := vigeo.mean("esg")) is not None:
        shown["overall"] = rounded(overall, 2)

    def worst(axis):
        places = {vigeo.place(case)[axis] for case in cases} - {None}
        return {
            place: LEVELS[max(case["level"] for case in cases if vigeo.place(case)[axis] == place)]
            for place in places
        }

    names = dict(zip(SEVERITIES, ("minor", "significant", "high", "critical"), strict=True))
    more = {
        "framework": vigeo.framework,
        "criteria": {name: rounded(score, 2) for name, score in vigeo.criteria.items()},
        "controversies": cases
        and {
            "mitigation": LEVELS[max(case["level"] for case in cases)],
            "pillars": worst(0),
            "criteria": worst(1),
            "cases": {
                case["case_id"]: {
                    "criterion": vigeo.place(case)[1],
                    "severity": names[case["severity"]],
                    "frequency": FREQUENCIES[case["frequency"]],
                    "responsiveness": case["response"],
                    "mitigation": LEVELS[case["level"]],
                }
                for case in cases
            },
        },
        "flags": sorted(flags),
    }
    return shown | {name: part for name, part in more.items() if part}
