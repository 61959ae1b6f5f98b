"""A company's report, in drafts that leave out more and more until one fits two pages."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from messages.fields import VENDOR_SCALES
from worker.reports.desk.cases import Case
from worker.reports.desk.waterfall import Bar, price_bars
from worker.reports.pdf import sources
from worker.reports.pdf.blocks import (
    Bars,
    Block,
    Columns,
    Document,
    Note,
    Section,
    Span,
    Table,
    Text,
)
from worker.reports.pdf.company_credit import credit_view
from worker.reports.pdf.company_facts import Facts
from worker.reports.pdf.company_result import price_words, result
from worker.reports.pdf.history import MOST_CHANGES, Past, timeline
from worker.reports.pdf.words import (
    PILLAR_NAMES,
    clip,
    companies,
    counted,
    fixed,
    left_out,
    rule_words,
    sentence_case,
)
from worker.reports.text.desk_words import signed
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import basis_points, percent


class Room(NamedTuple):
    """The most that a draft shows."""

    cases: int
    bonds: int
    changes: int
    flags: int
    # Of a headline, a cause or a reason.
    characters: int
    zoom: float = 1.0


_ROOMS = (
    Room(12, 12, MOST_CHANGES, 20, 300),
    Room(8, 9, 4, 20, 170),
    Room(6, 7, 3, 20, 120),
    Room(5, 5, 3, 14, 100, 0.94),
    Room(3, 4, 2, 10, 70, 0.88),
    Room(2, 3, 1, 6, 45, 0.75),
)
_PEERS_SHOWN = 6
# A banner says these already.
_IN_BANNERS = ("overridden", "score_from_parent", "negative_list_review", "stale_vendor_score")


def drafts(facts: Facts, past: Past) -> Iterator[Document]:
    about = facts.about
    details = (
        about.name and about.name not in about.company and about.company,
        about.sector,
        about.market,
    )
    parent = facts.profile.parent and f"part of {facts.profile.parent}"
    subtitle = " · ".join(clip(part, 60) for part in (*details, parent) if part)
    for room in _ROOMS:
        title = clip(about.name or about.company, 120)
        yield Document(
            "Company ESG report", title, subtitle, list(_blocks(facts, past, room)), room.zoom
        )


def _blocks(facts: Facts, past: Past, room: Room) -> Iterator[Block]:
    yield from result(facts, room.characters)
    if facts.score.figures:
        yield Columns([_pillars(facts), _peers(facts)])
        yield Columns([_score_waterfall(facts), _price_waterfall(facts)])
    elif facts.peers and facts.score.summary.status != "removed":
        yield _peers(facts)
    if any(point.esg is not None for point in past.points):
        chart = Section("History", timeline(past.points, facts.policy.valuation))
        yield Columns([chart, _changes(past, room)])
    yield _cases(facts.cases, room)
    yield from credit_view(facts, room.bonds)
    flags = [flag for name in ("score", "valuation") for flag in _flags(facts, name)]
    if facts.score.figures and flags:
        yield Section("Cautions", sources.cautions(dict.fromkeys(flags), room.flags))
    if facts.inputs:
        yield sources.inputs(
            facts.inputs, facts.undated, _vendor_day(facts), max(room.characters, 110)
        )
    if facts.assumptions:
        yield sources.assumptions(facts.assumptions, 4 * max(room.characters, 100))


def _vendor_day(facts: Facts) -> str:
    """How old the data is from which we computed or equated the vendor's pillars."""
    if not (rated := facts.rated):
        return ""
    if year := (facts.signals.get("vendor", {}).get(rated.vendor) or {}).get("fiscal_year"):
        return f"fiscal year {year}"
    dates = facts.vendor_dates[rated.vendor]
    return "".join([*dates.dated, *(f"received {day}" for day in dates.undated)])


def _flags(facts: Facts, stream: str) -> list[str]:
    flags = facts.signals.get(stream, {}).get("flags", ())
    return [flag for flag in flags if flag.partition(":")[0] not in _IN_BANNERS]


def _pillars(facts: Facts) -> Block:
    score, rated, override = facts.signals["score"], facts.rated, facts.about.override
    assert rated, "a score comes from some company's vendor"
    ranked = any(one.id == facts.about.company for one in facts.peers)
    vendor = in_words(rated.vendor)
    rows = []
    for name, given in zip(PILLAR_NAMES, (*rated.pillars.scores, None), strict=True):
        others = [one.esg if name == "esg" else getattr(one.gpf, name) for one in facts.peers]
        rows.append(
            [
                PILLAR_NAMES[name],
                "" if given is None else fixed(given, 1),
                *([fixed(override.model[name], 1)] if override else []),
                fixed(score[name], 1),
                "" if name == "esg" else percent(score["weights"][name], 1),
                fixed(facts.sector_means.get(name), 2),
                str(1 + sum(other > score[name] for other in others)) if ranked else "-",
            ]
        )
    first = "Equated" if rated.equating else vendor
    header = ["", first, *["Model"] * bool(override), "Score", "Weight", "Sector", "Rank"]
    note = "All scores are out of 10, and higher is better. Sector is the sector's mean."
    if own_results := "; ".join(_vendor_results(facts.signals.get("vendor", {}))):
        note += f" On each vendor's own scale: {own_results}."
    table = Table(header, "w".ljust(len(header), "r"), rows, [3])
    return Section("Scores", [table, Note(note)])


def _vendor_results(signal: dict[str, Any]) -> Iterator[str]:
    """Each vendor's overall result, or its pillars where they are not those in the table."""
    for vendor in VENDOR_SCALES:
        block = signal.get(vendor) or {}
        names = ("rating", "esg", "esgc", "overall", *("esg" if vendor != "msci" else ""))
        stated = [name for name in names if block.get(name) is not None]
        if stated:
            figures = (f"{n.upper() if len(n) < 5 else n} {block[n]}" for n in stated)
            yield f"{in_words(vendor)} {', '.join(figures)}"


def _peers(facts: Facts) -> Block:
    """The best, the worst, and the company with its neighbours."""
    peers, esg = facts.peers, facts.score.summary.esg
    at = next((n for n, one in enumerate(peers) if one.id == facts.about.company), None)
    wanted = [0, len(peers) - 1, *sorted(range(len(peers)), key=lambda n: abs(n - (at or 0)))]
    shown = sorted(list(dict.fromkeys(wanted))[:_PEERS_SHOWN])
    spans = [
        Span(
            f"{one.rank}.  {clip(one.id, 26)}",
            0,
            one.esg,
            fixed(one.esg, 1),
            "main" if one.id == facts.about.company else "other",
        )
        for one in (peers[number] for number in shown)
    ]
    group = clip(f"{peers[0].gpf.market}/{peers[0].gpf.sector}", 60)
    note = f"{group} ranks {companies(len(peers))}"
    note += f", of which {len(shown)} are shown." if len(shown) < len(peers) else "."
    if at is None or esg is None:
        note += " This company is not ranked."
    else:
        place = 1 + sum(other > esg for other in facts.market_scores)
        note += f" Its rank in the whole market is {place:,} of {len(facts.market_scores):,}."
    return Section("Position among peers", [Bars(spans, 0, 10), Note(note)])


def _waterfall(bars: list[Bar], top: float) -> Bars:
    spans = [
        Span(label, start, end, fixed(end, 2), "main")
        if is_level
        else Span(label, start, end, signed(end - start, 2), "down" if end < start else "up")
        for label, start, end, is_level in bars
    ]
    return Bars(spans, 0, top, is_waterfall=True)


def _score_waterfall(facts: Facts) -> Block:
    note = (
        f"The unrounded score is published as {facts.score.summary.esg}. Each step is rounded "
        "on its own, and its size depends on the order."
    )
    return Section("From the vendor's score to ours", [_waterfall(facts.bars, 10), Note(note)])


def _price_waterfall(facts: Facts) -> Block:
    valuation = facts.signals["valuation"]
    bars, note = price_bars(valuation), rule_words(facts.policy.valuation)
    chart = _waterfall(bars, max(b.end for b in bars)) if bars else Text(price_words(valuation))
    if bars:
        note += " The target is the analyst's value of a share, and no forecast of its price."
    return Section("From our score to the target price", [chart, Note(note)])


def _changes(past: Past, room: Room) -> Block:
    shown = past.changes[: room.changes]
    rows = [
        [
            day,
            data["status"]
            if data["esg"] is None
            else f"{data['esg']}, {basis_points(data['adjustment_bps'])}",
            sentence_case(clip(cause, min(room.characters, 130))),
        ]
        for day, data, cause in shown
    ]
    hidden = past.earlier_changes + len(past.changes) - len(shown)
    table = Table(["Published", "ESG, rule", "Cause"], "llw", rows)
    return Section("Latest changes", [table, *left_out(hidden, "change", "history")])


def _cases(cases: list[Case], room: Room) -> Block:
    if not cases:
        return Section("Controversy cases", [Text("No case is on record.")])
    rows = [case_row(case, room.characters) for case in cases[: room.cases]]
    blocks: list[Block] = [Table(CASE_HEADER, "llllw", rows)]
    if hidden := cases[room.cases :]:
        severities = Counter(in_words(case.state.severity) for case in hidden if case.counts)
        detail = ", ".join(f"{number:,} {severity}" for severity, number in severities.items())
        blocks.append(
            Note(
                f"Not shown: {counted(len(hidden), 'more case')}. In force among them: "
                f"{detail or 'none'}. See esg history."
            )
        )
    return Section("Controversy cases", blocks)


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
