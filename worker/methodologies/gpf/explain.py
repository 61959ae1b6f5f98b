"""The words that explain GPF's scores, valuations, credit scores and sector means."""

from collections.abc import Iterator, Mapping
from math import isclose
from typing import Any

from msgspec.structs import asdict

from messages.fields import VENDOR_SCALES
from messages.policy import Policy
from worker.engine.state import State
from worker.formulas.pillars import by_pillar
from worker.methodologies.explaining.nodes import Threshold, TreeNode, at_most
from worker.methodologies.explaining.values import facts, origin, plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.gpf.formulas.scores import esg, governance, overridden, rescale
from worker.methodologies.gpf.formulas.valuation import discount_rule
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.gpf.rules.peers import PEERS, Minimum
from worker.methodologies.gpf.rules.scores import SCORES, SECTOR_MEMBERS, Score
from worker.methodologies.gpf.rules.sectors import SectorTotals
from worker.methodologies.vendors.rules.stated import STATED


def _name_the_pillar(node: TreeNode, _: Policy) -> None:
    node.title = f"{node.inputs.pop('pillar').upper()} score, relative to the market"


def _name_the_override(node: TreeNode, _: Policy) -> None:
    node.title = f"{node.inputs.pop('pillar').upper()} score, overridden"


def _note_missing_input(node: TreeNode, _: Policy) -> None:
    if None in node.inputs.values():
        remark = "Default: an input is missing, so the other weights are scaled up"
        node.children.append(TreeNode("note", remark))


def _name_the_weights(node: TreeNode, _: Policy) -> None:
    node.inputs["weights"] = by_pillar(node.inputs["weights"])


def _note_thresholds(node: TreeNode, policy: Policy) -> None:
    node.children += map(_distance, _thresholds(node.inputs, policy))


def _thresholds(figures: Mapping[str, Any], policy: Policy) -> list[Threshold]:
    """Find the next threshold down and up, nearest first, by trying each score."""
    if (score := figures.get("esg")) is None:
        return []
    now, tenths = discount_rule(score, policy.valuation), round(score * 10)
    found = []
    for scores in (range(tenths - 1, -1, -1), range(tenths + 1, 101)):
        for other in scores:
            if (rule := discount_rule(other / 10, policy.valuation)) != now:
                found.append(Threshold(other / 10, (other - tenths) / 10, *rule))
                break
    return sorted(found, key=lambda threshold: abs(threshold.distance))


def _distance(threshold: Threshold) -> TreeNode:
    move, bps = "rise" if threshold.distance > 0 else "fall", threshold.adjustment_bps
    return TreeNode(
        "note",
        f"Next threshold: a {move} of {abs(threshold.distance)} to a published ESG of "
        f"{threshold.esg} makes it {threshold.risk} risk, {f'{bps:+}' if bps else 0} bps",
    )


def _holders(group: str, lowest: Minimum, state: State, most: int | None) -> Iterator[TreeNode]:
    """List the companies that set a market's lowest E and S."""
    if "no_market_minimum" in lowest.flags:
        return
    peers = sorted(state.all(PEERS.of(group)).items())
    vendor = group.rpartition("/")[2]
    stated, scale = STATED[vendor], VENDOR_SCALES[vendor]
    for index, (pillar, score) in enumerate((("e", lowest.e), ("s", lowest.s))):
        heading, name = f"Lowest {pillar.upper()} is set by", f"lowest-{pillar}"
        nodes = [
            TreeNode("row", heading, name, c, score) for c, pair in peers if pair[index] == score
        ]
        for node in at_most(nodes, most and 3):
            fields = (node.key and state.get(stated, node.key)) or {}
            # A pillar that is computed from detail has no single event behind it.
            for event, value in facts(fields.get(pillar)):
                if value is not None and isclose(scale.out_of_ten(value), score):
                    node.kind, node.event = "fact", event
            yield node


def _bonds(_: str, issued: Mapping[str, Any], state: State, most: int | None) -> list[TreeNode]:
    """List the bonds of an issuer."""
    stated = state.rows(BONDS, sorted(issued)).items()
    nodes = [
        TreeNode("fact", "Bond", "bond", b, plain(f), event=origin(f.stamp)) for b, f in stated
    ]
    return at_most(nodes, most)


def _members(key: str, _totals: object, state: State, most: int | None) -> list[TreeNode]:
    """List the scored companies of a sector in one market."""
    market, _, sector = key.partition("/")
    nodes = [
        TreeNode("row", WORDS.titles["score"], "score", company, _score(score))
        for company, score in state.rows(
            SCORES, sorted(state.all(SECTOR_MEMBERS.of(sector)))
        ).items()
        if score.figures and score.figures.market == market
    ]
    return at_most(nodes, most)


def _score(score: Score) -> dict[str, Any]:
    if not score.figures:
        return {"status": score.summary.status}
    return {"esg": score.summary.esg, **{name: getattr(score.figures, name) for name in "esg"}}


def _sector(totals: SectorTotals) -> dict[str, Any]:
    sums = {name: tenths / 10 for name, tenths in asdict(totals).items()}
    return sums | {"companies": totals.companies}


def _equity(stated: dict[str, Any]) -> dict[str, Any]:
    if stated["target_price"] is None:
        return stated
    return {name: stated[name] for name in ("wacc", "currency", "target_price", "growth")}


WORDS = Words(
    flags={
        "default_weights": (
            "its sector, industry and score have no vendor weights, so a default is used"
        ),
        "committee_e_capped": "the committee's E weight did not fit beside G",
        "small_market": "few companies in its market use the same vendor",
        "no_market_minimum": "E and S are rescaled against 0, and not the market's lowest score",
        "overridden": "an analyst's figure stands in for the model's",
        "no_cg_rating": "G is blended without a CG rating",
        "no_governance_analysis": "G is blended without the fund's own analysis",
        "no_growth_rate": "a target price cannot be repriced without a growth rate",
        "rate_not_above_growth": "a price needs a rate above growth",
        "negative_equity_value": "net debt exceeds the discounted cash flows",
        "government_issuer": "governments have no credit score",
    },
    titles={
        "cg-rating": "CG rating",
        "equity": "Analyst's valuation",
        "issued": "Bonds issued",
        "minimum": "Market minimum",
        "override": "Override as entered",
        "override-in-force": "Override in force",
        "peer-tally": "Peer group",
        "score": "GPF score",
        "sector-totals": "Sums of published scores",
    },
    facts={
        "equity": _equity,
        "sector-weights": lambda row: row | {"vendor_weights": by_pillar(row["vendor_weights"])},
    },
    summaries={
        "issued": len,
        "peer-tally": lambda row: {"companies": row.peers},
        "score": _score,
        "sector-totals": _sector,
    },
    details={"issued": _bonds, "minimum": _holders, "sector-totals": _members},
    background=["peer-tally"],
    steps={
        rescale: _name_the_pillar,
        overridden: _name_the_override,
        governance: _note_missing_input,
        esg: _name_the_weights,
        discount_rule: _note_thresholds,
    },
    thresholds={"valuation": _thresholds},
)
