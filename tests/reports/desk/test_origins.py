"""Each figure is credited to where it really comes from."""

from tests.support.events import event
from worker.reports.desk.company import CompanyDetails
from worker.reports.desk.origins import origins
from worker.reports.desk.reading import read

WEIGHTS = {"e": 0.2, "s": 0.4, "g": 0.4}


def credits(market, subject="WEAK"):
    return {one.figure: one for one in read(market.store, origins, subject)}


def test_weights_are_credited_to_whoever_gave_them(market):
    assert credits(market)["vendor_weights"].origin == "default"
    for origin, given in {
        "fund": event("policy.changed", weights={"fallback": WEIGHTS}),
        "vendor": event("vendor.score", "WEAK", vendor="msci", weights=WEIGHTS, industry="Lenders"),
        "industry": event("sector.weights", "Lenders", **WEIGHTS),
        "sector": event("sector.weights", "Banks", **WEIGHTS),
    }.items():
        market.send(given)
        found = credits(market)["vendor_weights"]
        assert (found.origin, found.event.id, found.value) == (origin, given["id"], WEIGHTS)


def test_a_policy_value_is_the_funds_only_if_the_fund_changed_it(market):
    market.send(
        event("cg.rating", "WEAK", stars=3),
        event(
            "policy.changed", id="minutes", valuation={"high_risk_bps": 50}, rescale={"floor": 4}
        ),
    )
    found = credits(market)
    changed = found["policy.valuation.high_risk_bps"]
    assert (changed.origin, changed.value, changed.event.id) == ("fund", 50, "minutes")
    assert found["policy.rescale.floor"].origin == "paper"
    assert found["policy.governance.points_per_star"].origin == "assumption"
    assert (found["vendor_e"].origin, found["vendor_e"].event.id) == ("vendor", "first-WEAK")


def test_an_override_stands_beside_the_models_figure_also_for_a_subsidiary(market):
    market.send(
        event("company.updated", "CHILD", parent="WEAK"),
        event("score.overridden", "WEAK", g=9, reason="New board", by="Desk", until="2999-01-01"),
    )
    for subject in ("WEAK", "CHILD"):
        override = read(market.store, CompanyDetails, subject).override
        # The G weight is 1.3 / 3, so ESG rises by 4 × 0.433.
        assert (override.model["g"], override.model["esg"]) == (5, 5)
        assert (override.published["g"], override.published["esg"]) == (9, 6.7)
        assert credits(market, subject)["g"].origin == "override"
