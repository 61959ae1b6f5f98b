"""GPF's method, with parents and mergers, from scratch and in exact arithmetic."""

from collections import defaultdict
from datetime import date
from fractions import Fraction as F
from itertools import combinations

from tests.reference import controversies, lseg, msci, peers, vigeo
from tests.reference.facts import Log, clamp, months_after, rounded
from tests.reference.vendors import with_history

VENDORS = {"msci": msci, "lseg": lseg, "vigeo": vigeo}
DEFAULTS = (
    controversies.DEFAULTS
    | peers.DEFAULTS
    | {
        "vendors.stale_months": 18,
        "vendors.order": ["msci", "lseg", "vigeo"],
        "vendors.disagreement_above": F("0.5"),
        "vendors.disagreement_min_peers": 5,
        "weights.g_multiplier": F("1.3"),
        "weights.g_min": F("0.35"),
        "weights.g_max": F("0.65"),
        "weights.fallback": {"e": F(1), "s": F(1), "g": F(1)},
        "rescale.floor": F(4),
        "governance.vendor": F("0.6"),
        "governance.analysis": F("0.3"),
        "governance.cg_rating": F("0.1"),
        "governance.points_per_star": 2,
        "valuation.low_risk_above": 8,
        "valuation.high_risk_below": 6,
        "valuation.low_risk_bps": -25,
        "valuation.high_risk_bps": 25,
        "credit.business_profile": F("0.5"),
        "credit.financial_profile": F("0.5"),
        "credit.support": F("0.3"),
        "credit.management_quality": F("0.15"),
        "credit.financial_policy": F("0.3"),
        "credit.esg": F("0.25"),
        "credit.core": F("0.65"),
        "credit.modifier": F("0.35"),
    }
)


def expected_signals(events):
    """{stream: {subject: content}}. A result that is not scored has only status and flags."""
    log = Log(events)
    policy = log.policy(DEFAULTS)
    standings = every_standing(log, policy)
    names = list(standings)
    own = {
        name: score(log, policy, name, entry, standings)
        for name, entry in standings.items()
        if entry["status"] == "scored"
    }
    scores = {
        name: own.get(name) or from_parent(log, name, entry, own)
        for name, entry in standings.items()
    }
    assessed = [name for name in names if log.newest("credit.assessment", name)]
    flagged = {
        name: scores[name] | {"flags": sorted([*scores[name]["flags"], "vendors_disagree"])}
        for name in disputed(log)
        if scores[name]["status"] == "scored"
    }
    return {
        "score": scores | flagged,
        "valuation": {name: valuation(log, policy, name, scores[name]) for name in names},
        "credit": {name: credit(log, policy, name, scores[name]) for name in assessed},
        "sector": sectors(standings, scores),
    }


def assert_matches(universe, events, expected=None):
    """A consumer that read every queue holds exactly the from-scratch results."""
    for stream, results in (expected or expected_signals(events)).items():
        latest = universe.latest(stream)
        for subject in results.keys() | latest.keys():
            gone = "unscored" if stream == "sector" else "removed"
            wanted, got = results.get(subject, {"status": gone, "flags": []}), latest.get(subject)
            status = wanted.get("status", "scored")
            at_once = (stream, status) == ("credit", "unscored")
            at_once = at_once and "government_issuer" not in wanted["flags"]
            if status == "scored":
                assert got == wanted, (stream, subject, got, wanted)
            elif got or status == "excluded" or at_once:
                stated = {k: v for k, v in (got or {}).items() if v is not None}
                stated.pop("bonds", None)
                assert stated.pop("companies", 0) == 0
                assert stated == wanted, (stream, subject, stated, wanted)


def every_standing(log, policy):
    """By company: why it has no score from a vendor, or else the pillars that it is scored on."""
    names = log.subjects("company.updated", "company.removed", "company.merged")
    companies, first = {name: log.company(name) for name in names}, policy["vendors.order"][0]
    ratings = {
        name: {
            vendor: with_history(log, vendor, name, rating)
            for vendor in policy["vendors.order"]
            if not company["removed"] and (rating := VENDORS[vendor].pillars(log, name))
        }
        for name, company in companies.items()
    }
    standings = {name: standing(log, name, ratings[name]) for name in names}
    for name, entry in standings.items():
        if (vendor := entry.get("vendor", first)) != first:
            overlap = [
                (by[first], by[vendor])
                for other, by in ratings.items()
                if companies[other].get("market") == entry["market"] and {first, vendor} <= set(by)
            ]
            if lines := peers.equating_lines(policy, overlap):
                standings[name] = peers.equated(entry, lines)
    return standings


def exclusions(log, name):
    """Each rule that screens the company out itself, and since when. Mergers carry them."""
    own = {event["data"]["rule"]: event for event in log.events("screening.changed", name)}
    found = [(rule, event["at"][0]) for rule, event in own.items() if event["data"]["active"]]
    for (merged, _), old in log.predecessors(name):
        for rule, since in exclusions(log, old):
            lifted = rule in own and not own[rule]["data"]["active"]
            if not (lifted and own[rule]["at"][0] > max(merged, since)):
                found.append((rule, max(merged, since)))
    return found


def standing(log, name, ratings):
    company = log.company(name)
    if company["removed"]:
        merger = log.newest("company.merged", name)
        return {"status": "removed", "flags": [f"merged_into:{merger['into']}"] if merger else []}
    flags = set()
    for one in (name, *log.ancestors(name)):
        rules = [rule for rule, _ in exclusions(log, one)]
        rules += ["lseg_esgc"] if lseg.below_floor(log, one) else []
        flags |= {f"excluded:{rule}" for rule in rules}
        flags |= {f"excluded_with_parent:{one}"} if rules and one != name else set()
    if flags:
        return {"status": "excluded", "flags": sorted(flags)}
    gaps = [f"no_{field}" for field in ("market", "sector") if not company.get(field)]
    gaps += [] if ratings else ["no_vendor_score"]
    if gaps:
        return {"status": "unscored", "flags": gaps}
    vendor = next(iter(ratings))
    return {
        "status": "scored",
        "market": company["market"],
        "sector": company["sector"],
        "listed": peers.is_listed(company),
        "vendor": vendor,
        **ratings[vendor],
    }


def from_parent(log, name, entry, scored):
    """The score of the nearest ancestor that has one, if no vendor covers the company."""
    parents = [parent for parent in log.ancestors(name) if parent in scored]
    if "no_vendor_score" not in entry["flags"] or not parents:
        return entry
    taken = dict(scored[parents[0]])
    flags = {*taken["flags"], f"score_from_parent:{parents[0]}"}
    if controversies.under_review(log, log.policy(DEFAULTS), name):
        flags.add("negative_list_review")
    if pillars := override(log, name):
        pillars = {pillar: F(str(taken[pillar])) for pillar in "esg"} | pillars
        taken |= published(pillars, {p: F(str(w)) for p, w in taken["weights"].items()})
        flags.add("overridden")
    return taken | {"flags": sorted(flags)}


def override(log, name):
    given = log.newest("score.overridden", name)
    if not given or (log.today and log.today > date.fromisoformat(given["until"])):
        return {}
    return {pillar: given[pillar] for pillar in "esg" if given.get(pillar) is not None}


def published(pillars, weights):
    esg = sum(pillars[pillar] * weights[pillar] for pillar in "esg")
    return {name: rounded(value, 1) for name, value in (pillars | {"esg": esg}).items()}


def has_matured(log, maturity):
    return bool(maturity and log.today and log.today >= date.fromisoformat(maturity))


def disputed(log):
    """The companies whose vendors disagree."""
    policy, markets, found = log.policy(DEFAULTS), defaultdict(dict), set()
    for name in log.subjects("company.updated"):
        company = log.company(name)
        if company.get("market") and not company["removed"]:
            covering = {vendor: one.pillars(log, name) for vendor, one in VENDORS.items()}
            markets[company["market"]][name] = {v: overall(p) for v, p in covering.items() if p}
    for companies in markets.values():
        for pair in combinations(VENDORS, 2):
            shared = {name: views for name, views in companies.items() if views.keys() >= {*pair}}
            for name in shared if len(shared) >= policy["vendors.disagreement_min_peers"] else ():
                a, b = (
                    lseg.percentile(shared[name][vendor], [one[vendor] for one in shared.values()])
                    for vendor in pair
                )
                if abs(a - b) > policy["vendors.disagreement_above"]:
                    found.add(name)
    return found


def overall(pillars):
    weights = pillars["weights"] or dict.fromkeys("esg", F(1))
    total = sum(pillars["scores"][pillar] * weights[pillar] for pillar in "esg")
    return rounded(total / sum(weights[pillar] for pillar in "esg"), 6)


def gpf_weights(log, policy, entry, flags):
    given = log.newest("sector.weights", entry["sector"])
    given = given or log.newest("sector.weights", entry["industry"]) or entry["weights"]
    if not given:
        given = policy["weights.fallback"]
        flags.add("default_weights")
    g = given["g"] / (given["e"] + given["s"] + given["g"]) * policy["weights.g_multiplier"]
    g = clamp(g, policy["weights.g_min"], policy["weights.g_max"])
    if "committee_e" in given:
        e = min(given["committee_e"], 1 - g)
        if e < given["committee_e"]:
            flags.add("committee_e_capped")
    else:
        e = (1 - g) * (
            given["e"] / (given["e"] + given["s"]) if given["e"] + given["s"] else F(1, 2)
        )
    return {"e": e, "s": 1 - g - e, "g": g}


def governance(log, policy, name, vendor_g, flags):
    parts = [(policy["governance.vendor"], max(vendor_g, 0))]
    if analysis := log.newest("governance.analysis", name):
        parts.append((policy["governance.analysis"], analysis["score"]))
    else:
        flags.add("no_governance_analysis")
    if rating := log.newest("cg.rating", name):
        stars = min(10, rating.get("stars", 0) * policy["governance.points_per_star"])
        parts.append((policy["governance.cg_rating"], rating.get("score", stars)))
    else:
        flags.add("no_cg_rating")
    return sum(weight * value for weight, value in parts) / sum(weight for weight, _ in parts)


def score(log, policy, name, entry, standings):
    first, floor = policy["vendors.order"][0], policy["rescale.floor"]
    group = first if entry.get("equated") else entry["vendor"]
    lows, flags = peers.minimum(policy, standings, entry["market"], group)
    flags |= set(entry.get("flags", ()))
    net = {}
    for pillar in "esg":
        loss, guessed = controversies.deduction(log, policy, name, pillar, entry)
        net[pillar] = entry["scores"][pillar] - loss
        flags |= {"provisional_deduction"} if loss else set()
        flags |= {"default_issue_share"} if guessed else set()
        flags |= {"deduction_at_floor"} if loss and net[pillar] < lows.get(pillar, 0) else set()
    pillars = {"g": governance(log, policy, name, net["g"], flags)}
    for pillar, low in lows.items():
        position = 1 if low == 10 else max(0, net[pillar] - low) / (10 - low)
        pillars[pillar] = floor + position * (10 - floor)
    weights = gpf_weights(log, policy, entry, flags)
    if entry["vendor"] != first:
        flags |= {"fallback_vendor", "equated"} if entry.get("equated") else {"fallback_vendor"}
    if log.today and entry["as_of"]:
        fresh_until = months_after(entry["as_of"].date(), policy["vendors.stale_months"])
        flags |= {"stale_vendor_score"} if log.today > fresh_until else set()
    if override(log, name):
        flags.add("overridden")
    if controversies.under_review(log, policy, name):
        flags.add("negative_list_review")
    return {
        "status": "scored",
        "vendor": entry["vendor"],
        **published(pillars | override(log, name), weights),
        "weights": {pillar: rounded(weight, 4) for pillar, weight in weights.items()},
        "flags": sorted(flags),
    }


def prices(equity, wacc, rate):
    growth = equity.get("growth")

    def from_cash_flows(r):
        flows = equity["cash_flows"]
        years = sum(flow / (1 + r) ** year for year, flow in enumerate(flows, 1))
        beyond = flows[-1] * (1 + growth) / (r - growth) / (1 + r) ** len(flows)
        return (years + beyond - equity["net_debt"]) / equity["shares"]

    if "cash_flows" in equity:
        return [from_cash_flows(r) if r > growth else None for r in (wacc, rate)]
    price = equity["target_price"]
    if rate == wacc:
        return [price, price]
    if growth is None or rate <= growth or wacc <= growth:
        return [price, None]
    return [price, price * (wacc - growth) / (rate - growth)]


def valuation(log, policy, name, result):
    if result["status"] != "scored":
        return result
    esg, flags = F(str(result["esg"])), list(result["flags"])
    risk, bps = "acceptable", 0
    if esg > policy["valuation.low_risk_above"]:
        risk, bps = "low", policy["valuation.low_risk_bps"]
    if esg < policy["valuation.high_risk_below"]:
        risk, bps = "moderate_high", policy["valuation.high_risk_bps"]
    figures = dict.fromkeys(
        ("wacc", "adjusted_wacc", "target_price", "adjusted_target_price", "currency")
    )
    if equity := log.newest("equity.valuation", name):
        rate = equity["wacc"] + F(bps) / 10_000
        both = prices(equity, equity["wacc"], rate)
        if None in both:
            flags.append("rate_not_above_growth" if "growth" in equity else "no_growth_rate")
        elif min(both) < 0:
            flags.append("negative_equity_value")
        values = [None if price is None else rounded(price, 2) for price in both]
        values = [float(equity["wacc"]), float(rate), *values, equity.get("currency")]
        figures = dict(zip(figures, values, strict=True))
    head = {"status": "scored", "esg": result["esg"], "risk": risk, "adjustment_bps": bps}
    return head | figures | {"flags": sorted(flags)}


def credit(log, policy, name, result):
    if log.company(name).get("kind") == "government" and result["status"] != "removed":
        return {"status": "unscored", "flags": ["government_issuer"]}
    if result["status"] != "scored":
        return result
    grades = log.newest("credit.assessment", name) | {"esg": F(str(result["esg"]))}
    weighted = {part: policy[f"credit.{part}"] * grade for part, grade in grades.items()}
    core = weighted.pop("business_profile") + weighted.pop("financial_profile")
    modifier = sum(weighted.values())
    bonds = {bond: log.newest("bond.updated", bond) for bond in log.subjects("bond.updated")}
    return {
        "status": "scored",
        "esg": result["esg"],
        "core": rounded(core, 1),
        "modifier": rounded(modifier, 1),
        "credit_score": rounded(
            policy["credit.core"] * core + policy["credit.modifier"] * modifier, 1
        ),
        "bonds": [
            {"id": bond, **{term: terms.get(term) for term in ("rating", "maturity", "spread_bps")}}
            for bond, terms in bonds.items()
            if log.survivor(terms["issuer"]) == name and not has_matured(log, terms.get("maturity"))
        ],
        "flags": result["flags"],
    }


def sectors(standings, scores):
    members = defaultdict(list)
    for name, entry in standings.items():
        if entry["status"] == "scored":
            members[f"{entry['market']}/{entry['sector']}"].append(scores[name])
    return {
        sector: {
            "status": "scored",
            "companies": len(rows),
            **{
                figure: rounded(sum(F(str(row[figure])) for row in rows) / len(rows), 2)
                for figure in ("e", "s", "g", "esg")
            },
            "flags": [],
        }
        for sector, rows in members.items()
    }
