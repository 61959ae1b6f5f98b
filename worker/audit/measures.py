"""LSEG's percentile for each measure. Scoring keeps only their sum, so it is asked for each."""

from collections.abc import Mapping

from worker.audit.derivation import Node
from worker.engine.state import State
from worker.engine.tables import Groups
from worker.methodologies.vendors.lseg.formulas.percentiles import (
    IRRELEVANT,
    Answers,
    percentile_sums,
)
from worker.methodologies.vendors.lseg.rules.statements import CATALOGUE

_PEERS: Groups[Answers] = Groups("lseg-category-peers", Answers)


def measure_percentiles(state: State, group: str, company: str) -> tuple[float, list[Node]]:
    """A company's sum in a peer group, and the measures that it is the sum of."""
    peers, category = state.all(_PEERS.of(group)), group.split("/")[1]
    # Answers are in order of the measures' names, with numbers and yes/no apart.
    listed = [(n, f.value) for n, f in sorted(state.all(CATALOGUE).items())]
    kinds = {name: measure.kind for name, measure in listed if measure.category == category}
    nodes = []
    for yes_no in (False, True):
        for at, name in enumerate(n for n, kind in kinds.items() if (kind == "yes_no") == yes_no):
            alone = {
                peer: Answers((), one.yes_no[at]) if yes_no else Answers((one.numbers[at],), "")
                for peer, one in peers.items()
                if (one.yes_no[at] != IRRELEVANT if yes_no else one.numbers[at] is not None)
            }
            if company in alone:
                value = {"percentile": _sum(alone, company), "among": len(alone)}
                nodes.append(Node("row", "Measure", "lseg-measure", name, value))
    return _sum(peers, company), nodes


def _sum(peers: Mapping[str, Answers], company: str) -> float:
    sums, denominator = percentile_sums(peers)
    return sums[company] / denominator
