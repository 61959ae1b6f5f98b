"""The last sections of a report: the inputs with their dates, the assumptions, and the flags."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from worker.audit.wording import WORDS, meaning
from worker.engine.intake import EventId
from worker.methodologies.explaining.nodes import EventOrigin
from worker.reports.desk.origins import Attribution
from worker.reports.pdf.blocks import Block, Note, PageSection, Paragraph
from worker.reports.text.derivations import value_words
from worker.reports.text.words import clip, companies, in_words, label, sentence_case
from worker.reports.text.wrapping import TextTable

# The sections of the policy, in the order of the calculation.
_TOPICS = {
    "vendors": "Vendors",
    "msci": "MSCI",
    "lseg": "LSEG",
    "vigeo": "Vigeo",
    "controversy": "Cases",
    "rescale": "E and S",
    "governance": "Governance",
    "weights": "Weights",
    "valuation": "Discount rate",
    "credit": "Credit weights",
    "ranking": "Like bonds",
}
# The wording of the policy values whose names are not clear to a reader.
_VALUES = {
    "vendors.order": "order of preference {}",
    "vendors.fallback": "a fallback vendor's scale: {}",
    "vendors.equate_min_overlap": "equated if {} companies are shared",
    "vendors.stale_months": "a score is stale after {} months",
    "vendors.disagreement_above": "vendors disagree above a percentile gap of {}",
    "vendors.disagreement_min_peers": "compared if {} companies are shared",
    "controversy.absorption": "a deduction ends by the rule '{}'",
    "lseg.esgc_floor": "excluded below a combined score of {} (0 is off)",
    "lseg.open_years": "fiscal years are definitive after {} years",
    "lseg.min_peers": "a ranking among fewer than {} is flagged",
    "controversy.review_months": "a vendor reviews every {} months",
    "controversy.default_share": "an issue is {} of its pillar by default",
    "controversy.review_from": "negative-list review from {}",
    "controversy.archive_years": "years that a concluded case counts: {}",
    "controversy.archive_years_severe": "years if it is severe: {}",
    "rescale.floor": "the market's lowest company scores {}",
    "rescale.min_peers": "a market is small below {} peers",
    "rescale.small_groups": "a small market's minimum: {}",
    "rescale.markets": "minimums limited to markets: {}",
    "rescale.listed_only": "only listed companies set a minimum: {}",
    "governance.vendor": "weight of the vendor's G {}",
    "governance.analysis": "weight of own analysis {}",
    "governance.cg_rating": "weight of the CG rating {}",
    "weights.g_multiplier": "G weight multiplied by {}",
    "weights.g_min": "G weight at least {}",
    "weights.g_max": "G weight at most {}",
    "weights.fallback": "default weights {}",
    "valuation.low_risk_bps": "{} bps at low risk",
    "valuation.high_risk_below": "moderate to high risk below {}",
    "valuation.high_risk_bps": "{} bps at moderate to high risk",
    "ranking.maturity_days": "maturities within {} days",
    "ranking.spread_bps": "spreads within {} bps",
}


class _Group(NamedTuple):
    """The topic and origin that the policy values in one row of the assumptions share."""

    topic: str
    changed: bool
    origin: str


def inputs(
    origins: Sequence[Attribution], undated: Collection[EventId], computed_from: str, most: int
) -> Block:
    """Build the table of inputs with origin, sender and date. One event's pillars share a row.

    `computed_from` dates the vendor's pillars where no single event stated them.
    """
    rows: list[list[str]] = []
    for one in origins:
        name, event, value = one.label, one.event, clip(one.value_words(2), most)
        # The top of the report has an override's reason and the model's figures.
        words = "an analyst's override" if one.origin == "override" else one.words
        day = computed_from * (one.figure in ("vendor_e", "vendor_s", "vendor_g"))
        sent = [clip(event.source, 28), _day(event, undated)] if event else ["", day]
        rest = [sentence_case(clip(words, most)), *sent]
        if one.figure.removeprefix("vendor_") in ("s", "g") and rows[-1][2:] == rest:
            rows[-1][:2] = f"{rows[-1][0]}, {name[-1]}", f"{rows[-1][1]}, {value}"
        else:
            rows.append([name, value, *rest])
    table = TextTable(["Figure", "Value", "Origin", "Sent by", "Dated"], "lwwll", rows)
    return PageSection("Data, origins and dates", [table])


def _day(event: EventOrigin, undated: Collection[EventId]) -> str:
    # An early release dated low-priority facts in 1970, so that any other fact would win.
    if event.time < "1971":
        return "undated"
    return ("received " if EventId(event.source, event.id) in undated else "") + event.time[:10]


def assumptions(origins: Sequence[Attribution], most: int = 1200) -> Block:
    """Build the table of policy values by topic and origin. The fund's changes are highlighted."""
    groups = defaultdict(list)
    for one in origins:
        path = one.label
        topic, _, name = path.partition(".")
        words = _VALUES.get(path) or in_words(name.replace(".", "_")) + " {}"
        words += " points" * path.startswith(("controversy.structural", "controversy.not_"))
        group = _Group(topic, one.origin == "fund", sentence_case(clip(one.words, 90)))
        groups[group].append(words.format(value_words(one.value)))
    places = {topic: number for number, topic in enumerate(_TOPICS)}
    ordered = sorted(groups, key=lambda g: (places.get(g.topic, len(places)), g.changed, g.origin))
    rows = [
        [_TOPICS.get(g.topic, g.topic), sentence_case(clip("; ".join(groups[g]), most)), g.origin]
        for g in ordered
    ]
    changed = [number for number, group in enumerate(ordered) if group.changed]
    notes = ["GPF is the Government Pension Fund of Thailand, whose published method this follows."]
    if any(row[1].endswith("…") for row in rows):
        notes.append("For the values that are cut short, see esg policy.")
    table = TextTable(["Step", "Values used", "Origin"], "lWw", rows, changed)
    return PageSection("Assumptions", [table, Note(" ".join(notes))])


def cautions(flags: Mapping[str, int | None], most: int = 40) -> list[Block]:
    """Build a paragraph that explains each flag, with the number of companies if that is given."""
    # List flags in the order of declaration, so that each follows any flag that it refers to.
    places = {name: number for number, name in enumerate(WORDS.flags)}
    ordered = sorted(flags.items(), key=lambda item: places.get(item[0].partition(":")[0], 0))
    said = [
        sentence_case(clip(meaning(flag) or label(flag), 160))
        + ("" if count is None else f" ({companies(count)})")
        + "."
        for flag, count in ordered
    ]
    more = [f"Not shown: {len(said) - most} more flags. See esg explain."] if said[most:] else []
    return [Paragraph(" ".join(said[:most] + more))] if said else []
