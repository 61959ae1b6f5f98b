"""The words that explain LSEG's scores."""

from collections.abc import Iterator, Mapping

from messages.policy import Policy
from worker.engine.state import State
from worker.formulas.ranks import PeerPlace
from worker.methodologies.explaining.nodes import TreeNode, at_most
from worker.methodologies.explaining.values import plain
from worker.methodologies.explaining.words import Words
from worker.methodologies.vendors.lseg.formulas.controversies import controversies_score
from worker.methodologies.vendors.lseg.formulas.percentiles import (
    IRRELEVANT,
    MeasureAnswers,
    percentile_sums,
)
from worker.methodologies.vendors.lseg.formulas.scores import pillar_score
from worker.methodologies.vendors.lseg.rules.filings import CATEGORY_RANKS, measures_by_category
from worker.methodologies.vendors.lseg.rules.statements import CATALOGUE


def _own_categories(node: TreeNode, _: Policy) -> None:
    """Show only the categories of the pillar that the step computes."""
    own = node.inputs.pop("categories")
    for name, values in node.inputs.items():
        node.inputs[name] = {category: values.get(category) for category in own}


def _say_what_was_absorbed(node: TreeNode, _: Policy) -> None:
    if node.inputs["vendor_score"] is not None and node.inputs["rank"] is not None:
        remark = "LSEG's score stands: its cases came before LSEG's last review"
        if node.inputs["newer_case"]:
            remark = "A case came after LSEG's last review, so LSEG's score does not stand alone"
        node.children.append(TreeNode("note", remark))


def _places(
    company: str, places: Mapping[str, PeerPlace], state: State, most: int | None
) -> Iterator[TreeNode]:
    """List a company's place in each peer group. A short list has one year's measures only."""
    latest_year = max(group.partition("/")[0] for group in places)
    for group, place in sorted(places.items(), reverse=True):
        value = place._asdict()
        node = TreeNode("row", "Sum of percentiles in", "lseg-place", group, value)
        if most is None or group.startswith(f"{latest_year}/"):
            total, measures = _measures(state, group, company)
            node.value, node.children = {"sum": total, **value}, at_most(measures, most)
        yield node


def _measures(state: State, group: str, company: str) -> tuple[float, list[TreeNode]]:
    """Give a company's sum of percentiles in a peer group, and each measure's part in it.

    Scoring keeps only the sum, so the formula is run again for each measure alone.
    """
    peers, category = state.all(CATEGORY_RANKS.members.of(group)), group.split("/")[1]
    measures, nodes = measures_by_category(state.all(CATALOGUE))[category], []
    # Answers are in order of the measures' names. Numbers and yes/no answers are separate lists.
    for yes_no in (False, True):
        names = [name for name, one in measures.items() if (one.kind == "yes_no") == yes_no]
        for at, name in enumerate(names):
            alone = {
                peer: MeasureAnswers((), one.yes_no[at])
                if yes_no
                else MeasureAnswers((one.numbers[at],), "")
                for peer, one in peers.items()
                if (one.yes_no[at] != IRRELEVANT if yes_no else one.numbers[at] is not None)
            }
            if company in alone:
                value = {"percentile": _sum(alone, company), "among": len(alone)}
                nodes.append(TreeNode("row", "Measure", "lseg-measure", name, value))
    return _sum(peers, company), nodes


def _sum(peers: Mapping[str, MeasureAnswers], company: str) -> float:
    sums, denominator = percentile_sums(peers)
    return sums[company] / denominator


WORDS = Words(
    flags={
        "lseg_default_magnitudes": (
            "its industry group has no weights, so LSEG's indicative ones apply"
        ),
        "lseg_equal_weights": "its industry group is unknown, so the ten categories weigh the same",
        "lseg_missing_categories": "no fiscal year has all ten categories",
        "lseg_newer_year_open": "a newer fiscal year has data, but not yet all ten categories",
        "lseg_few_peers": "a category is ranked among few peers",
        "lseg_no_industry_group": "its peers are the other companies with no industry group",
        "lseg_no_market": "its governance peers are the other companies with no market",
        "lseg_no_market_cap": "it has no market cap, so its cases weigh as a small cap's",
        "lseg_measure_of_wrong_kind": (
            "a value no longer fits the catalogue, and counts as unreported"
        ),
        "lseg_stated_pillars": "the pillars are LSEG's own, not computed from categories",
        "lseg_stated_esg": "the ESG score is LSEG's own, not computed from the pillars",
        "lseg_stated_esgc": "the ESGC score is LSEG's own, unless a newer case has lowered it",
        "lseg_older_esg": (
            "LSEG's ESG score is older than its pillars, and is not used if they have changed"
        ),
        "lseg_older_esgc": "LSEG's ESGC score is older than its pillars",
    },
    titles={
        "lseg-category-places": "Places among peers, by measures",
        "lseg-controversy-places": "Place among peers with cases (worse, equal, of)",
        "lseg-filing": "LSEG fiscal year",
        "lseg-offences": "LSEG controversies by year",
        "stated:lseg": "LSEG score",
    },
    acronyms=["lseg"],
    summaries={
        "lseg-category-places": len,
        "lseg-filing": lambda row: {"definitive": row.year.definitive_since is not None},
        "lseg-rating": lambda row: plain(row.years[0]),
        "lseg-record": lambda row: {"years": [year.year for year in row.years]},
    },
    details={"lseg-category-places": _places},
    hidden=["lseg-years", "lseg-first-stated"],
    steps={pillar_score: _own_categories, controversies_score: _say_what_was_absorbed},
)
