"""A sector's report: its means, the spread of its scores, its weights, and each company."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from messages.policy import ValuationPolicy
from worker.methodologies.gpf.formulas.valuation import discount_rule
from worker.reports.desk.company import override
from worker.reports.desk.reading import Reader
from worker.reports.desk.screen import TOP, Screened, screen
from worker.reports.desk.sector import Sector, SectorMember, sector
from worker.reports.pdf import groups
from worker.reports.pdf.blocks import (
    Block,
    Columns,
    Document,
    Histogram,
    Note,
    PageSection,
    Paragraph,
    Scatter,
    Shares,
    Tile,
    Tiles,
)
from worker.reports.pdf.history import ScoreHistory, timeline
from worker.reports.pdf.words import (
    PILLAR_NAMES,
    RISK_TONES,
    first_rows,
    left_out,
    rule_words,
    some_ids,
)
from worker.reports.text.words import (
    RISKS,
    basis_points,
    clip,
    companies,
    fixed,
    in_words,
    named,
    percent,
    some,
)
from worker.reports.text.wrapping import TextTable

# A ranking with more companies than this shows only its top and its bottom.
_MOST_RANKED = 200
_MOST_UNRANKED = 40


def document(view: Reader, subject: str, history: ScoreHistory) -> Document:
    # A sector in which no company was ever scored has had no signal.
    found = sector(view, subject) or Sector(subject, {}, [], {}, {})
    market, _, name = subject.partition("/")
    listed = [one for one in screen(view).companies if (one.market, one.sector) == (market, name)]
    subtitle = f"{market} · {companies(len(listed))}, {len(found.members):,} ranked"
    blocks = list(_blocks(view, found, listed, history))
    return Document("Sector ESG report", clip(name, 120), subtitle, blocks)


def _blocks(
    view: Reader, found: Sector, listed: list[Screened], history: ScoreHistory
) -> Iterator[Block]:
    chart, policy = (
        PageSection("History of the mean", timeline(history.points)),
        view.policy.valuation,
    )
    if members := found.members:
        figures = ((PILLAR_NAMES[name], found.signal[name]) for name in ("esg", *"esg"))
        yield Tiles([Tile(f"Mean {name}", fixed(mean, 2), "out of 10") for name, mean in figures])
        yield Paragraph(" ".join(_meaning(members, listed, policy)))
        yield Columns([_spread(members, policy), chart])
        moves = [(*one.vendor_scores[:2], one.gpf.e, one.gpf.s) for one in members]
        scatter = PageSection("E and S: the vendor's scores and ours", [Scatter(moves)])
        yield Columns([_weights(found), scatter])
        yield _ranking(view, members, listed)
    else:
        yield Paragraph("No company in this sector has a score of its own now, so it has no mean.")
        yield chart
    yield from _unranked(listed)
    yield from groups.closing(view, [one.company for one in listed], [one.id for one in members])


def _meaning(
    members: list[SectorMember], listed: list[Screened], policy: ValuationPolicy
) -> Iterator[str]:
    best, worst = members[0].esg, members[-1].esg
    if len(members) == 1:
        yield f"The only ranked company is {clip(members[0].id, 40)}, at {best} out of 10."
    else:
        top, bottom = ([one.id for one in members if one.esg == esg] for esg in (best, worst))
        yield (
            f"ESG scores run from {worst} ({some_ids(bottom, 3)}) to {best} ({some_ids(top, 3)}) "
            f"out of 10, with a median of {fixed(median(one.esg for one in members), 2)}."
        )
    risks: Counter[str] = Counter(discount_rule(one.esg, policy)[0] for one in members)
    yield "By risk: " + ", ".join(f"{risks[risk]:,} {RISKS[risk]}" for risk in RISKS) + "."
    yield rule_words(policy)
    if unscored := sum(one.outcome == "unscored" for one in listed):
        yield f"No vendor scores {unscored:,} of its {companies(len(listed))}."
    if excluded := [one.company for one in listed if one.outcome == "excluded"]:
        yield f"Excluded, and in no mean: {some_ids(excluded)}."


def _spread(members: list[SectorMember], policy: ValuationPolicy) -> Block:
    bins: list[Counter[str]] = [Counter() for _ in range(20)]
    for one in members:
        bins[min(int(one.esg * 2), 19)][discount_rule(one.esg, policy)[0]] += 1
    chart = Histogram([[(n, RISK_TONES[risk]) for risk, n in one.items()] for one in bins])
    note = "Companies by ESG score. Amber is moderate to high risk, blue acceptable, green low."
    return PageSection("Spread of scores", [chart, Note(note)])


def _weights(found: Sector) -> Block:
    rows = [
        (who, [(w, f"{p} {percent(w, 1)}") for p, w in zip("ESG", weights, strict=True)])
        for who, weights in found.weights.items()
    ]
    origins = [f"{clip(words, 90)} ({companies(n)})" for words, n in found.weight_origins.items()]
    note = (
        f"The first row is from {some(origins, 4, '; ')}. The second is after the rule "
        "for the G weight. Each row is the mean over the ranked companies."
    )
    return PageSection("Weights", [Shares(rows), Note(note)])


def _ranking(view: Reader, members: list[SectorMember], listed: list[Screened]) -> Block:
    half = _MOST_RANKED // 2
    shown = members if len(members) <= _MOST_RANKED else members[:half] + members[-half:]
    selected = {one.company for one in listed if one.outcome == "selected"}
    rows = []
    for one in shown:
        notes = ["best in class"] * (one.id in selected)
        if "overridden" in one.flags and (own := override(view, one.id)):
            notes.append(f"overridden from {own.model['esg']}")
        about = [f"{one.rank:,}", clip(named(one.id, one.name), 120), in_words(one.gpf.vendor)]
        scores = (fixed(score, 1) for score in (one.gpf.e, one.gpf.s, one.gpf.g, one.esg))
        bps = basis_points(discount_rule(one.esg, view.policy.valuation)[1])
        rows.append([*about, *scores, bps, ", ".join(notes)])
    header = ["Rank", "Company", "Vendor", "E", "S", "G", "ESG", "Rule", ""]
    marked = [number for number, one in enumerate(shown) if one.id in selected]
    note = (
        f"Best in class is the top {percent(TOP, 0)} of the sector, with ties. In a very small "
        "sector it is that share of the whole market. Equal scores share a rank."
    )
    middle = left_out(len(members) - len(shown), "middle row", "screen --all")
    return PageSection(
        "Ranking", [TextTable(header, "rwlrrrrrl", rows, marked), Note(note), *middle]
    )


def _unranked(listed: list[Screened]) -> Iterator[Block]:
    """List the unranked companies: a row for each excluded or inheriting one, then the unscored."""
    others = [
        one for outcome in ("excluded", "inherited") for one in listed if one.outcome == outcome
    ]
    rows = [[named(one.company, one.name), one.outcome, one.note] for one in others]
    table = TextTable(["Company", "Status", "Why"], "wlw", rows)
    blocks = first_rows(table, _MOST_UNRANKED, "row", "screen --all") if rows else []
    if unscored := [one.company for one in listed if one.outcome == "unscored"]:
        names = some_ids(unscored, 80)
        blocks.append(Paragraph(f"No vendor score for {companies(len(unscored))}: {names}."))
    if blocks:
        yield PageSection("Not ranked", blocks)
