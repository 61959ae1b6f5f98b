"""Portfolio signals from scratch, in exact arithmetic."""

from collections import defaultdict
from fractions import Fraction as F

from tests.reference.facts import Log, rounded

NOT_GREEN = ("not_green", "social")


def expected_portfolios(events, results, green_bonds):
    """From what the references for GPF and green bonds make of the same events."""
    log = Log(events)
    green = {isin: bond for isin, (bond, _) in green_bonds.items() if bond["status"] != "removed"}
    return {
        name: portfolio(log, results, green, log.newest("portfolio.holdings", name))
        for name in log.subjects("portfolio.holdings")
    }


def company_behind(log, companies, green, security):
    if bond := log.newest("bond.updated", security):
        return log.survivor(bond["issuer"])
    if security in green:
        return log.survivor(green[security].get("issuer"))
    if security in companies:
        return log.survivor(security)
    owners = {log.survivor(name) for name in companies if has_isin(log.company(name), security)}
    return owners.pop() if len(owners) == 1 else None


def has_isin(company, isin):
    return company["ids"].get("isin") == isin or company["other_ids"].get(isin) == "isin"


def lots(data):
    """By security: (weight, USD or None, whether that is a market value) for each lot."""
    measure = "weight" if "weight" in data["holdings"][0] else "value_usd"
    total = sum(holding[measure] for holding in data["holdings"])
    found = defaultdict(list)
    for holding in data["holdings"]:
        if weight := holding[measure] / total:
            implied = data["value_usd"] * weight if "value_usd" in data else None
            amount = holding.get("nominal_usd", holding.get("value_usd", implied))
            found[holding["id"]].append((weight, amount, "nominal_usd" not in holding))
    return found


def portfolio(log, results, green, data):
    if not data["holdings"]:
        return {"status": "removed", "flags": []}
    held, flags = lots(data), set()
    counted = {i: bond for i, bond in green.items() if bond.get("label") not in NOT_GREEN}
    weights, sums, rules = defaultdict(F), defaultdict(F), defaultdict(F)
    for security, parts in held.items():
        weight = sum(part[0] for part in parts)
        company = company_behind(log, results["score"], green, security)
        score = results["score"].get(company, {"status": "unscored"})
        weights[score["status"]] += weight
        weights["green"] += weight * (security in counted)
        if not company and security not in green:
            flags.add("unknown_holdings")
        if score["status"] == "scored":
            weights[results["valuation"][company]["risk"]] += weight
            for name in ("e", "s", "g", "esg"):
                sums[name] += weight * F(str(score[name]))
        for flag in score["flags"] if score["status"] == "excluded" else ():
            if flag.startswith("excluded:"):
                rules[flag.partition(":")[2]] += weight
    covered = weights["scored"]
    if covered < 1:
        flags.add("partial_coverage")
    bonds = [(green[security], parts) for security, parts in held.items() if security in counted]
    return {
        "status": "scored",
        "holdings": len(held),
        **{n: rounded(sums[n] / covered, 2) if covered else None for n in ("e", "s", "g", "esg")},
        "coverage": rounded(covered, 4),
        "weight_excluded": rounded(weights["excluded"], 4),
        "weight_by_screening_rule": {rule: rounded(weight, 4) for rule, weight in rules.items()},
        "weight_by_risk": {
            r: rounded(weights[r], 4) for r in ("low", "acceptable", "moderate_high")
        },
        "weight_green_bonds": rounded(weights["green"], 4),
        "annual_avoided_tonnes": avoided(bonds, "annual", flags),
        "lifetime_avoided_tonnes": avoided(bonds, "lifetime", flags),
        "flags": sorted(flags),
    }


def avoided(bonds, period, flags):
    tonnes = []
    for bond, parts in bonds:
        rate = bond.get("avoided", {}).get(f"{period}_tonnes_per_usd_million")
        if rate is None:
            annual = "annual_tonnes_per_usd_million" in bond.get("avoided", {})
            flags.add("no_lifetime_figure" if annual else "green_bond_not_covered")
        elif any(amount is None for _, amount, _ in parts):
            flags.add("no_holding_value")
        else:
            tonnes.append(F(str(rate)) * sum(amount for _, amount, _ in parts) / 10**6)
            if any(is_value for *_, is_value in parts):
                flags.add("value_as_nominal")
    return rounded(sum(tonnes), 1) if tonnes or not bonds else None
