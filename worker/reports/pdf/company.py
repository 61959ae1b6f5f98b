"""Builds a company's report as ever shorter drafts, so that one of them fits on two pages."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from messages.fields import VENDOR_SCALES
from worker.formulas.counting import counted
from worker.reports.desk.cases import Case
from worker.reports.desk.charts import Bar, price_bars
from worker.reports.pdf import sources
from worker.reports.pdf.blocks import Bars, Block, Columns, Document, Note, PageSection, Paragraph
from worker.reports.pdf.company_credit import credit_view
from worker.reports.pdf.company_data import CompanyData
from worker.reports.pdf.company_result import price_words, result
from worker.reports.pdf.history import MOST_CHANGES, ScoreHistory, timeline
from worker.reports.pdf.words import PILLAR_NAMES, left_out, rule_words
from worker.reports.text.summaries import vendor_figures
from worker.reports.text.words import clip, companies, fixed, in_words, percent, sentence_case
from worker.reports.text.wrapping import TextTable


class Limits(NamedTuple):
    """The limits on how many items and characters a draft shows."""

    cases: int
    bonds: int
    changes: int
    flags: int
    # The longest headline, cause or reason.
    characters: int
    zoom: float = 1.0


_LIMITS = (
    Limits(12, 12, MOST_CHANGES, 20, 300),
    Limits(8, 9, 4, 20, 170),
    Limits(6, 7, 3, 20, 120),
    Limits(5, 5, 3, 14, 100, 0.94),
    Limits(3, 4, 2, 10, 70, 0.88),
    Limits(2, 3, 1, 6, 45, 0.75),
)
_PEERS_SHOWN = 6
# The flags that a banner already shows, so the cautions leave them out.
_IN_BANNERS = ("overridden", "score_from_parent", "negative_list_review", "stale_vendor_score")


def drafts(about: CompanyData, history: ScoreHistory) -> Iterator[Document]:
    title, profile = clip(about.name or about.id, 120), about.profile
    # The subtitle leaves out an id that contains the name.
    own_id = about.name and about.name not in about.id and about.id
    details = own_id, profile.sector, profile.market, profile.parent and f"part of {profile.parent}"
    subtitle = " · ".join(clip(part, 60) for part in details if part)
    for limits in _LIMITS:
        blocks = list(_blocks(about, history, limits))
        yield Document("Company ESG report", title, subtitle, blocks, limits.zoom)


def _blocks(about: CompanyData, history: ScoreHistory, limits: Limits) -> Iterator[Block]:
    yield from result(about, limits.characters)
    if about.score.figures:
        yield Columns([_pillars(about), _peers(about)])
        yield Columns([_score_waterfall(about), _price_waterfall(about)])
    elif about.peers and about.score.summary.status != "removed":
        yield _peers(about)
    if any(point.esg is not None for point in history.points):
        chart = PageSection("History", timeline(history.points, about.policy.valuation))
        yield Columns([chart, _changes(history, limits)])
    yield _cases(about.cases, limits)
    yield from credit_view(about, limits.bonds)
    # A valuation carries its score's flags too.
    flags = about.signals["valuation"]["flags"] if about.score.figures else ()
    if flags := [flag for flag in flags if flag.partition(":")[0] not in _IN_BANNERS]:
        yield PageSection("Cautions", sources.cautions(dict.fromkeys(flags), limits.flags))
    if about.origins:
        yield sources.inputs(
            about.origins, about.undated, _vendor_day(about), max(limits.characters, 110)
        )
    if about.assumptions:
        yield sources.assumptions(about.assumptions, 4 * max(limits.characters, 100))


def _vendor_day(about: CompanyData) -> str:
    """Give the date of the data from which we computed or equated the vendor's pillars."""
    if not (rated := about.rated):
        return ""
    if year := (about.signals["vendor"].get(rated.vendor) or {}).get("fiscal_year"):
        return f"fiscal year {year}"
    dates = about.vendor_dates[rated.vendor]
    return "".join([*dates.dated, *(f"received {day}" for day in dates.undated)])


def _pillars(about: CompanyData) -> Block:
    score, rated, override = about.signals["score"], about.rated, about.override
    assert rated, "a score comes from some company's vendor"
    ranked = any(one.id == about.id for one in about.peers)
    vendor = in_words(rated.vendor)
    rows = []
    for name, given in zip(PILLAR_NAMES, (*rated.pillars.scores, None), strict=True):
        others = [one.esg if name == "esg" else getattr(one.gpf, name) for one in about.peers]
        rows.append(
            [
                PILLAR_NAMES[name],
                "" if given is None else fixed(given, 1),
                *([fixed(override.model[name], 1)] if override else []),
                fixed(score[name], 1),
                "" if name == "esg" else percent(score["weights"][name], 1),
                fixed(about.sector_means.get(name), 2),
                str(1 + sum(other > score[name] for other in others)) if ranked else "-",
            ]
        )
    first = "Equated" if rated.equating else vendor
    header = ["", first, *["Model"] * bool(override), "Score", "Weight", "Sector", "Rank"]
    note = "All scores are out of 10, and higher is better. Sector is the sector's mean."
    stated = (
        (name, vendor_figures(about.signals["vendor"].get(name) or {})) for name in VENDOR_SCALES
    )
    if own_results := "; ".join(f"{in_words(name)} {said}" for name, said in stated if said):
        note += f" On each vendor's own scale: {own_results}."
    table = TextTable(header, "w".ljust(len(header), "r"), rows, [3])
    return PageSection("Scores", [table, Note(note)])


def _peers(about: CompanyData) -> Block:
    """Build a chart of the sector's best and worst companies, and the company's nearest peers."""
    peers, esg = about.peers, about.score.summary.esg
    at = next((n for n, one in enumerate(peers) if one.id == about.id), None)
    wanted = [0, len(peers) - 1, *sorted(range(len(peers)), key=lambda n: abs(n - (at or 0)))]
    shown = list(dict.fromkeys(wanted))[:_PEERS_SHOWN]
    bars = [
        Bar(
            f"{p.rank}.  {clip(p.id, 26)}",
            0,
            p.esg,
            fixed(p.esg, 1),
            "main" if n == at else "level",
        )
        for n, p in enumerate(peers)
        if n in shown
    ]
    group = clip(f"{peers[0].gpf.market}/{peers[0].gpf.sector}", 60)
    note = f"{group} ranks {companies(len(peers))}"
    note += f", of which {len(shown)} are shown." if len(shown) < len(peers) else "."
    if at is None or esg is None:
        note += " This company is not ranked."
    else:
        place = 1 + sum(other > esg for other in about.market_scores)
        note += f" Its rank in the whole market is {place:,} of {len(about.market_scores):,}."
    return PageSection("Position among peers", [Bars(bars, 0, 10), Note(note)])


def _score_waterfall(about: CompanyData) -> Block:
    note = (
        f"The unrounded score is published as {about.score.summary.esg}. Each step is rounded "
        "on its own, and its size depends on the order."
    )
    chart = Bars(about.bars, 0, 10, is_waterfall=True)
    return PageSection("From the vendor's score to ours", [chart, Note(note)])


def _price_waterfall(about: CompanyData) -> Block:
    valuation = about.signals["valuation"]
    bars, note = price_bars(valuation), rule_words(about.policy.valuation)
    chart: Block = Paragraph(price_words(valuation))
    if bars:
        chart = Bars(bars, 0, max(bar.end for bar in bars), is_waterfall=True)
        note += " The target is the analyst's value of a share, and no forecast of its price."
    return PageSection("From our score to the target price", [chart, Note(note)])


def _changes(history: ScoreHistory, limits: Limits) -> Block:
    shown, most = history.changes[: limits.changes], min(limits.characters, 130)
    rows = [[day, result, sentence_case(clip(cause, most))] for day, result, cause in shown]
    hidden = len(history.points) - len(shown)
    table = TextTable(["Published", "ESG, rule", "Cause"], "llw", rows)
    return PageSection("Latest changes", [table, *left_out(hidden, "change", "history")])


def _cases(cases: list[Case], limits: Limits) -> Block:
    if not cases:
        return PageSection("Controversy cases", [Paragraph("No case is on record.")])
    rows = [case_row(case, limits.characters) for case in cases[: limits.cases]]
    blocks: list[Block] = [TextTable(CASE_HEADER, "llllw", rows)]
    if hidden := cases[limits.cases :]:
        severities = Counter(in_words(case.state.severity) for case in hidden if case.counts)
        detail = ", ".join(f"{number:,} {severity}" for severity, number in severities.items())
        blocks.append(
            Note(
                f"Not shown: {counted(len(hidden), 'more case')}. In force among them: "
                f"{detail or 'none'}. See esg history."
            )
        )
    return PageSection("Controversy cases", blocks)


CASE_HEADER = ["Latest news", "Pillar", "Severity", "Status", "Case"]


def case_row(case: Case, most: int) -> list[str]:
    state = case.state
    severity = "good news" if state.positive else in_words(state.severity)
    details = (
        state.key_issue and clip(in_words(state.key_issue), 40),
        state.responsiveness and f"{state.responsiveness.replace('_', '-')} response",
    )
    detail = ", ".join(filter(None, details))
    return [
        case.time[:10],
        state.pillar.upper(),
        severity + ", structural" * state.structural,
        case.status,
        clip(state.headline or f"Case {case.id}", most) + (f" ({detail})" if detail else ""),
    ]
