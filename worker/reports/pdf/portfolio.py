"""Builds a portfolio's report: excluded holdings, the effect of ESG, and the benchmark."""

from collections.abc import Iterator

from messages.policy import ValuationPolicy
from worker.formulas.counting import counted
from worker.formulas.moments import to_text
from worker.reports.desk import portfolio_tables as tables
from worker.reports.desk.benchmark import Comparison
from worker.reports.desk.charts import gap_bars, risk_bars
from worker.reports.desk.portfolio import Portfolio, book_of, portfolio
from worker.reports.desk.reading import Reader
from worker.reports.pdf import groups, sources
from worker.reports.pdf.blocks import (
    Banner,
    Bars,
    Block,
    Columns,
    Document,
    Note,
    PageSection,
    Paragraph,
    Tile,
    Tiles,
)
from worker.reports.pdf.history import ScoreHistory, timeline
from worker.reports.pdf.words import clipped, first_rows, left_out, rule_words
from worker.reports.text.summaries import means
from worker.reports.text.words import amount, clip, fixed, percent, signed, signed_percent

_MOST_HOLDINGS = 300
_MOST_ASIDE = 20


def document(view: Reader, name: str, benchmark: str | None, history: ScoreHistory) -> Document:
    found = portfolio(view, name, benchmark)
    details = [f"{counted(len(found.holdings), 'holding')} as of {found.holdings_as_of[:10]}"]
    details += [] if found.value is None else [amount(found.value, found.currency)]
    if benchmark is not None:
        day = to_text(book_of(view, benchmark).stamp.time)[:10]
        details.append(f"against {clip(benchmark, 60)} of {day}")
    blocks = list(_blocks(view, found, history))
    return Document("Portfolio ESG report", clip(name, 120), " · ".join(details), blocks)


def _blocks(view: Reader, found: Portfolio, history: ScoreHistory) -> Iterator[Block]:
    if found.excluded:
        words = f"{counted(len(found.excluded), 'holding')}: {tables.excluded_size(found)}."
        yield Banner("Held but excluded.", words, "bad")
        yield clipped(tables.excluded(found))
    yield Tiles(list(_tiles(found)))
    yield Paragraph(" ".join(_meaning(found, view.policy.valuation)))
    cautions = sources.cautions(dict.fromkeys(found.signal["flags"]))
    by_risk = PageSection("Weight by risk", [Bars(risk_bars(found), 0, 1), *cautions])
    yield Columns([by_risk, PageSection("History", timeline(history.points))])
    if found.benchmark:
        yield _comparison(found.portfolio, found.benchmark)
    yield _holdings(found)
    if found.set_aside:
        lines = first_rows(tables.set_aside(found), _MOST_ASIDE, "line", "portfolio")
        yield PageSection("Set aside, and in none of these figures", lines)
    has_score = {one.company: one.esg is not None for one in found.holdings if one.company}
    yield from groups.closing(view, has_score, [c for c in has_score if has_score[c]])


def _tiles(found: Portfolio) -> Iterator[Tile]:
    signal = found.signal
    yield Tile("ESG score", fixed(signal["esg"], 2), means(signal, "esg"))
    yield Tile("Scored", percent(signal["coverage"], 1), "of the weight")
    if (effect := found.price_effect) is not None:
        money = "" if found.effect is None else f"{signed(found.effect, 0)} {found.currency or ''}"
        yield Tile("Effect of ESG on value", signed_percent(effect, 2), money)
    if against := found.benchmark:
        detail = f"the benchmark scores {fixed(against.benchmark_scores['esg'], 2)}"
        yield Tile("ESG against benchmark", signed(against.gap["esg"], 2), detail)


def _meaning(found: Portfolio, policy: ValuationPolicy) -> Iterator[str]:
    signal = found.signal
    if signal["esg"] is None:
        yield "No holding has a score, so the portfolio has none."
        return
    yield f"The scored holdings have a weighted mean ESG score of {signal['esg']:.2f} out of 10."
    yield rule_words(policy)
    if (effect := found.price_effect) is None:
        yield "The effect on its value is unknown: no adjusted holding has a target to reprice."
    else:
        yield (
            f"These adjustments change what the analysts think the portfolio is worth by "
            f"{signed_percent(effect, 2)}. That covers "
            f"{percent(found.weight_with_effect, 1)} of the weight, and is no forecast of prices."
        )
    if signal["weight_green_bonds"]:
        tonnes = signal["annual_avoided_tonnes"]
        avoided = "" if tonnes is None else f", and avoid {amount(tonnes)} tCO2e a year"
        yield f"Green bonds are {percent(signal['weight_green_bonds'], 1)} of the weight{avoided}."


def _comparison(name: str, against: Comparison) -> Block:
    note = (
        "The means are over the scored holdings. A company's part of the gap is its extra "
        "weight × its score's distance from the benchmark's mean. So holding less of a weak "
        "company counts in the portfolio's favour."
    )
    sides = PageSection("Against the benchmark", [clipped(tables.gap(name, against)), Note(note)])
    bars = gap_bars(against)
    reach = max([0.001, *(abs(bar.end) for bar in bars)])
    key = Note("Each company with its ESG score, and its weight here / in the benchmark.")
    chart: list[Block] = (
        [Bars(bars, -reach, reach), key] if bars else [Paragraph("No company adds to a gap.")]
    )
    return Columns([sides, PageSection("Who explains the ESG gap", chart)])


def _holdings(found: Portfolio) -> Block:
    notes = ["The effect is value × (adjusted target / target − 1).", *tables.without_effect(found)]
    table = clipped(tables.holdings(found, _MOST_HOLDINGS, targets=True))
    more = left_out(len(found.holdings) - _MOST_HOLDINGS, "holding", "portfolio")
    return PageSection("Holdings", [table, Note(" ".join(notes)), *more])
