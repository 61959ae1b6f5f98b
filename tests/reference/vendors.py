"""Pillar scores as vendors state them, from scratch."""

from tests.reference.facts import corrected

PILLAR_OF = {
    "carbon_emissions": "e",
    "water_stress": "e",
    "labor_management": "s",
    "privacy_data_security": "s",
    "board": "g",
}


# The base mix draws on the issues above. Financing Environmental Impact needs events of its own.
FINANCING = "financing_environmental_impact"
EVERY_ISSUE = PILLAR_OF | {FINANCING: "e"}


def stated_shares(value):
    weights, shares = value.get("weights"), {}
    issues = {i: r["weight"] for i, r in (value.get("key_issues") or {}).items() if "weight" in r}
    for issue, weight in issues.items():
        pillar = EVERY_ISSUE[issue]
        listed = sum(other for name, other in issues.items() if EVERY_ISSUE[name] == pillar)
        shares[issue] = weight and weight / max(listed, weights[pillar] if weights else 0)
    return shares


def stated_pillars(log, vendor, company):
    fields = log.vendor_fields(vendor, company)
    value = {name: value for name, (value, _) in fields.items()}
    if any(value.get(pillar) is None for pillar in "esg"):
        return None
    return {
        "scores": {pillar: value[pillar] / (1 if vendor == "msci" else 10) for pillar in "esg"},
        "rated": {pillar: None if vendor == "lseg" else fields[pillar][1] for pillar in "esg"},
        "weights": value.get("weights"),
        "shares": stated_shares(value),
    }


def stated_past(log, vendor, company, pillar):
    """(moment, score out of 10) for each score that the vendor stated, oldest first."""
    events = [
        event
        for event in log.events("vendor.score", company)
        if event["data"]["vendor"] == vendor and pillar in event["data"]
    ]
    return [
        (event["at"], event["data"][pillar] / (1 if vendor == "msci" else 10))
        for event in corrected(events)
        if event["data"][pillar] is not None
    ]


def with_history(log, vendor, company, rating):
    """Add what a vendor's reference leaves out. A built pillar's past is its one score, undated."""
    fields = log.vendor_fields(vendor, company)
    value = {name: value for name, (value, _) in fields.items()}
    past, dated, times = {}, {}, []
    for pillar, score in rating["scores"].items():
        rated, (stated, at) = rating["rated"][pillar], fields.get(pillar, (None, None))
        dated[pillar] = stated is not None and (rated == at if rated else stated == score * 10)
        if dated[pillar]:
            past[pillar] = stated_past(log, vendor, company, pillar)
        else:
            past[pillar] = [(rated, score)] if rated else []
        times += [at[0] for at, _ in past[pillar][-1:]]
    industry = log.company(company).get("industry_group") if vendor == "lseg" else None
    return {
        "past": past,
        "dated": dated,
        "as_of": min(times, default=None),
        "reviewed": value.get("reviewed"),
        "industry": value.get("industry", industry),
    } | rating
