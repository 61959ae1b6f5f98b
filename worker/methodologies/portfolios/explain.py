"""The words that explain a portfolio's figures."""

from collections.abc import Mapping
from typing import Any

from worker.engine.state import State
from worker.methodologies.explaining.nodes import TreeNode, at_most
from worker.methodologies.explaining.values import origin, plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.portfolios.rules.books import HOLDINGS
from worker.methodologies.portfolios.rules.holdings import EXPOSURES


def _holdings(
    portfolio: str, sums: Mapping[str, int], state: State, most: int | None
) -> list[TreeNode]:
    """List a portfolio's holdings, the largest first."""
    stated = state.get(HOLDINGS, portfolio)
    if stated is None:
        return []
    book, positions, nodes = stated.value, stated.value.positions, []
    securities = sorted(positions, key=lambda name: (-positions[name].size, name))
    for security, exposure in state.rows(EXPOSURES, securities).items():
        size, cents = positions[security].size, positions[security].nominal_cents
        value: dict[str, Any] = {"weight": size / sums["size"], "status": exposure.status}
        value["value"] = positions[security].value
        value["company"] = None if exposure.company == security else exposure.company
        value |= dict(zip(("e", "s", "g", "esg"), exposure.scores or (), strict=False))
        value |= {"risk": exposure.risk, "screening_rules": list(exposure.screening_rules)}
        if exposure.green:
            value |= {"nominal_usd": cents and cents / 100, **plain(exposure.green), "issuer": None}
        nodes.append(TreeNode("row", "Holding", "holding", security, value))
    listed = {"securities": len(positions), "value": book.total, "currency": book.currency}
    source = TreeNode("fact", "Stated", "holdings", portfolio, listed, event=origin(stated.stamp))
    aside = [
        TreeNode("row", "Set aside", "set-aside", line.name, plain(line) | {"name": None})
        for line in book.set_aside
    ]
    return [source, *at_most(nodes, most), *at_most(aside, most)]


WORDS = Words(
    flags={
        "partial_coverage": "the means are over the scored holdings alone",
        "unknown_holdings": "a holding matches no bond or company, or an ISIN matches several",
        "lines_set_aside": "cash, derivatives or other lines are set aside, and count in no figure",
        "short_positions": "a short position is set aside, and is not netted against any holding",
        "green_bond_not_covered": "a green bond has no annual figure for avoided emissions",
        "no_lifetime_figure": "a green bond has an annual figure, but is not in the lifetime sum",
        "no_holding_value": "a green bond is held with no amount in USD",
        "value_as_nominal": "a green bond's market value stands in for its face value",
    },
    titles={
        "portfolio-sums": "Holdings",
    },
    summaries={"portfolio-sums": lambda row: row["holdings"]},
    details={"portfolio-sums": _holdings},
)
