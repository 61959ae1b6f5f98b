"""Adds to a tree what a reader wants and a rule does not read, such as who holds a minimum."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from types import CodeType
from typing import Any

from messages.policy import Policy
from worker.audit.derivation import Node, Threshold
from worker.audit.measures import measure_percentiles
from worker.audit.values import facts, origin, plain
from worker.audit.wording import by_pillar, summary, title
from worker.engine.state import State
from worker.formulas.ranks import Place
from worker.methodologies.gpf.formulas.scores import esg, governance, rescale
from worker.methodologies.gpf.formulas.valuation import discount_rule
from worker.methodologies.gpf.rules.credit import BONDS
from worker.methodologies.gpf.rules.peers import PEERS, Minimum
from worker.methodologies.gpf.rules.scores import SCORES, SECTOR_MEMBERS
from worker.methodologies.portfolios.rules.holdings import EXPOSURES, HOLDINGS
from worker.methodologies.vendors.lseg.formulas.scores import pillar_score
from worker.methodologies.vendors.rules.disagreement import OPINIONS
from worker.methodologies.vendors.rules.stated import STATED


def on_row(name: str, key: str, row: Any, state: State, most: int | None) -> list[Node]:
    """What stands behind a row that is kept up to date piece by piece. `most` limits lists."""
    return list(_BEHIND[name](key, row, state, most)) if name in _BEHIND else []


def on_step(node: Node, code: CodeType, policy: Policy) -> None:
    if code is rescale.__code__:
        node.title = f"{node.inputs.pop('pillar').upper()} score, relative to the market"
    elif code is governance.__code__ and None in node.inputs.values():
        remark = "Default: an input is missing, so the other weights are scaled up"
        node.children.append(Node("note", remark))
    elif code is discount_rule.__code__:
        node.children += map(_distance, thresholds(node.inputs["esg"], policy))
    elif code is pillar_score.__code__:
        own = node.inputs.pop("categories")
        for name, values in node.inputs.items():
            node.inputs[name] = {category: values.get(category) for category in own}
    elif code is esg.__code__:
        node.inputs["weights"] = by_pillar(node.inputs["weights"])


def thresholds(score: float, policy: Policy) -> list[Threshold]:
    """Found by asking the rule itself about each score that can be published. Nearest first."""
    now, tenths = discount_rule(score, policy.valuation), round(score * 10)
    found = []
    for scores in (range(tenths - 1, -1, -1), range(tenths + 1, 101)):
        for other in scores:
            if (rule := discount_rule(other / 10, policy.valuation)) != now:
                found.append(Threshold(other / 10, (other - tenths) / 10, *rule))
                break
    return sorted(found, key=lambda threshold: abs(threshold.distance))


def _distance(threshold: Threshold) -> Node:
    move, bps = "rise" if threshold.distance > 0 else "fall", threshold.adjustment_bps
    return Node(
        "note",
        f"Next threshold: a {move} of {abs(threshold.distance)} to a published ESG of "
        f"{threshold.esg} makes it {threshold.risk} risk, {f'{bps:+}' if bps else 0} bps",
    )


def _holders(group: str, lowest: Minimum, state: State, most: int | None) -> Iterator[Node]:
    peers = sorted(state.all(PEERS.of(group)).items())
    stated = next(table for vendor, table in STATED.items() if group.endswith(f"/{vendor}"))
    for index, (pillar, score) in enumerate((("e", lowest.e), ("s", lowest.s))):
        heading, name = f"Lowest {pillar.upper()} is set by", f"lowest-{pillar}"
        nodes = [Node("row", heading, name, c, score) for c, pair in peers if pair[index] == score]
        for node in _at_most(nodes, most and 3):
            fields = (node.key and state.get(stated, node.key)) or {}
            # A pillar that is computed from detail has no single event behind it.
            for event, value in facts(fields.get(pillar)):
                if value in (score, round(score * 10, 9)):
                    node.kind, node.event = "fact", event
            yield node


def _at_most(nodes: list[Node], most: int | None) -> list[Node]:
    if most is None or len(nodes) <= most:
        return nodes
    return [*nodes[:most], Node("more", nodes[0].title, nodes[0].name, value=len(nodes) - most)]


def _bonds(_: str, issued: Mapping[str, Any], state: State, most: int | None) -> list[Node]:
    stated = state.rows(BONDS, sorted(issued)).items()
    nodes = [Node("fact", "Bond", "bond", b, plain(f), event=origin(f.stamp)) for b, f in stated]
    return _at_most(nodes, most)


def _members(key: str, _totals: object, state: State, most: int | None) -> list[Node]:
    market, _, sector = key.partition("/")
    nodes = [
        Node("row", title("score"), "score", company, summary("score", score))
        for company, score in state.rows(
            SCORES, sorted(state.all(SECTOR_MEMBERS.of(sector)))
        ).items()
        if score.figures and score.figures.market == market
    ]
    return _at_most(nodes, most)


def _holdings(
    portfolio: str, sums: Mapping[str, int], state: State, most: int | None
) -> list[Node]:
    """The largest first."""
    stated = state.get(HOLDINGS, portfolio)
    if stated is None:
        return []
    positions, nodes = stated.value, []
    securities = sorted(positions, key=lambda name: (-positions[name].size, name))
    for security, exposure in state.rows(EXPOSURES, securities).items():
        size, cents = positions[security].size, positions[security].nominal_cents
        value: dict[str, Any] = {"weight": size / sums["size"], "status": exposure.status}
        value["company"] = None if exposure.company == security else exposure.company
        value |= dict(zip(("e", "s", "g", "esg"), exposure.scores or (), strict=False))
        value |= {"risk": exposure.risk, "screening_rules": list(exposure.screening_rules)}
        if exposure.green:
            value |= {"nominal_usd": cents and cents / 100, **plain(exposure.green), "issuer": None}
        nodes.append(Node("row", "Holding", "holding", security, value))
    listed = {"securities": len(positions)}
    source = Node("fact", "Stated", "holdings", portfolio, listed, event=origin(stated.stamp))
    return [source, *_at_most(nodes, most)]


def _opinions(company: str, disputes: tuple[str, ...], state: State, _: object) -> Iterator[Node]:
    for comparison, scores in (state.get(OPINIONS, company) or {}).items():
        if comparison in disputes:
            by_vendor = dict(zip(comparison.split("/")[1:], scores, strict=True))
            yield Node("row", "Overall scores", "opinions", comparison, by_vendor)


def _places(
    company: str, places: Mapping[str, Place], state: State, most: int | None
) -> Iterator[Node]:
    """Without `full`, only the latest year's measures are listed."""
    latest_year = max(group.partition("/")[0] for group in places)
    for group, place in sorted(places.items(), reverse=True):
        value = dict(zip(("worse", "equal", "with_a_value"), place, strict=True))
        node = Node("row", "Sum of percentiles in", "lseg-place", group, value)
        if most is None or group.startswith(f"{latest_year}/"):
            total, measures = measure_percentiles(state, group, company)
            node.value, node.children = {"sum": total, **value}, _at_most(measures, most)
        yield node


_BEHIND: dict[str, Callable[[str, Any, State, int | None], Iterable[Node]]] = {
    "disputed": _opinions,
    "issued": _bonds,
    "lseg-category-places": _places,
    "minimum": _holders,
    "portfolio-sums": _holdings,
    "sector-totals": _members,
}
