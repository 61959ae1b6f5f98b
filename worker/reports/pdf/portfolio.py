"""A portfolio's report: what is held but excluded, the effect of ESG, and the benchmark."""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum

from msgspec import Struct

from messages.policy import Policy
from worker.formulas.moments import to_text
from worker.methodologies.gpf.rules.scores import SCORES
from worker.reports.desk.benchmark import FIGURES, Comparison
from worker.reports.desk.cases import Case, cases_in_force
from worker.reports.desk.company import Overridden, override
from worker.reports.desk.dates import VendorDates, vendor_dates
from worker.reports.desk.origins import Credit, scoring_policy
from worker.reports.desk.portfolio import NO_EFFECT, Holding, Portfolio, book_of, valued
from worker.reports.desk.reading import Reader
from worker.reports.pdf import groups, sources
from worker.reports.pdf.blocks import (
    Banner,
    Bars,
    Block,
    Columns,
    Document,
    Note,
    Section,
    Span,
    Table,
    Text,
    Tile,
    Tiles,
)
from worker.reports.pdf.history import Past, timeline
from worker.reports.pdf.words import (
    PILLAR_NAMES,
    clip,
    counted,
    fixed,
    left_out,
    named,
    rule_words,
    some,
)
from worker.reports.text.desk_words import amount, exclusion_words, inputs_words, signed
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import RISKS, basis_points, percent

_MOST_HOLDINGS = 300
_MOST_ASIDE = 20
_MOST_CONTRIBUTIONS = 10


class Facts(Struct, frozen=True):
    """A portfolio, and what is known of the companies that it holds."""

    portfolio: Portfolio
    benchmark_as_of: str | None
    cases: dict[str, list[Case]]
    overrides: dict[str, Overridden]
    dates: dict[str, VendorDates]
    # By scored company.
    flags: dict[str, tuple[str, ...]]
    assumptions: list[Credit]
    policy: Policy


def gather(view: Reader, name: str, benchmark: str | None) -> Facts:
    found = valued(view, name, benchmark)
    held = sorted({one.company for one in found.holdings if one.company})
    flags = {
        c: score.summary.flags for c, score in view.rows(SCORES, held).items() if score.figures
    }
    overridden = (company for company in flags if "overridden" in flags[company])
    return Facts(
        found,
        to_text(book_of(view, benchmark).stamp.time)[:10] if benchmark else None,
        cases_in_force(view, held),
        {company: own for company in overridden if (own := override(view, company))},
        vendor_dates(view, flags),
        flags,
        scoring_policy(view, flags),
        view.policy,
    )


def document(facts: Facts, past: Past) -> Document:
    found = facts.portfolio
    details = [f"{counted(len(found.holdings), 'holding')} as of {found.holdings_as_of[:10]}"]
    details += [] if found.value is None else [amount(found.value, found.currency)]
    if found.benchmark:
        details.append(f"against {clip(found.benchmark.benchmark, 60)} of {facts.benchmark_as_of}")
    title, blocks = clip(found.portfolio, 120), list(_blocks(facts, past))
    return Document("Portfolio ESG report", title, " · ".join(details), blocks)


def _blocks(facts: Facts, past: Past) -> Iterator[Block]:
    found = facts.portfolio
    yield from _excluded(found)
    yield Tiles(list(_tiles(found)))
    yield Text(" ".join(_meaning(facts)))
    yield Columns([_by_rule(found), Section("History", timeline(past.points))])
    if found.benchmark:
        yield _comparison(found.benchmark)
    yield _holdings(found, facts.overrides)
    yield from _set_aside(found)
    yield from groups.overrides(facts.overrides)
    yield groups.cases(facts.cases)
    yield from groups.data(facts.dates, facts.flags.values())
    if facts.flags:
        yield sources.assumptions(facts.assumptions)


def _excluded(found: Portfolio) -> Iterator[Block]:
    """Every excluded holding, however many there are."""
    if not (held := [one for one in found.holdings if one.status == "excluded"]):
        return
    size = f"{percent(fsum(one.weight for one in held), 2)} of the portfolio"
    size += f", worth {amount(found.excluded_value, found.currency)}" * bool(found.excluded_value)
    yield Banner("Held but excluded.", f"{counted(len(held), 'holding')}: {size}.", "bad")
    rows = [
        [
            *_identity(one),
            clip(exclusion_words(one.company, one.exclusions), 300),
            clip(inputs_words(one.valuation_inputs), 160) if one.valuation_inputs else "",
        ]
        for one in held
    ]
    yield Table(["Holding", "Weight", "Value", "Why", "Valuation inputs"], "wrrww", rows)


def _identity(one: Holding) -> list[str]:
    name = one.name or (one.company if one.company != one.security else "")
    return [named(one.security, name), percent(one.weight, 2), amount(one.value)]


def _tiles(found: Portfolio) -> Iterator[Tile]:
    signal = found.signal
    pillars = "  ".join(f"{p.upper()} {fixed(signal[p], 2)}" for p in "esg")
    yield Tile("ESG score", fixed(signal["esg"], 2), pillars)
    yield Tile("Scored", percent(signal["coverage"], 1), "of the weight")
    if (effect := found.price_effect) is not None:
        money = "" if found.effect is None else f"{signed(found.effect, 0)} {found.currency or ''}"
        yield Tile("Effect of ESG on value", f"{signed(effect * 100, 2)}%", money)
    if against := found.benchmark:
        detail = f"the benchmark scores {fixed(against.benchmark_scores['esg'], 2)}"
        yield Tile("ESG against benchmark", signed(against.gap["esg"], 2), detail)


def _meaning(facts: Facts) -> Iterator[str]:
    found, signal = facts.portfolio, facts.portfolio.signal
    if signal["esg"] is None:
        yield "No holding has a score, so the portfolio has none."
        return
    yield f"The scored holdings have a weighted mean ESG score of {signal['esg']:.2f} out of 10."
    yield rule_words(facts.policy.valuation)
    if (effect := found.price_effect) is None:
        yield "The effect on its value is unknown: no adjusted holding has a target to reprice."
    else:
        yield (
            f"These adjustments change what the analysts think the portfolio is worth by "
            f"{signed(effect * 100, 2)}%. That covers "
            f"{percent(found.weight_with_effect, 1)} of the weight, and is no forecast of prices."
        )
    if signal["weight_green_bonds"]:
        tonnes = signal["annual_avoided_tonnes"]
        avoided = "" if tonnes is None else f", and avoid {amount(tonnes)} tCO2e a year"
        yield f"Green bonds are {percent(signal['weight_green_bonds'], 1)} of the weight{avoided}."


def _by_rule(found: Portfolio) -> Block:
    signal = found.signal
    shares = [(f"{RISKS[r].capitalize()} risk", signal["weight_by_risk"].get(r, 0)) for r in RISKS]
    spans = [Span(label, 0, share, percent(share, 1), "other") for label, share in shares]
    for label, is_excluded in (("Excluded", True), ("No score", False)):
        share = fsum(
            one.weight
            for one in found.holdings
            if one.esg is None and (one.status == "excluded") == is_excluded
        )
        spans.append(Span(label, 0, share, percent(share, 1), "down" if is_excluded else "other"))
    cautions = sources.cautions(dict.fromkeys(signal["flags"]))
    return Section("Weight by risk", [Bars(spans, 0, 1), *cautions])


def _comparison(against: Comparison) -> Block:
    rows = [
        [
            PILLAR_NAMES[name],
            fixed(against.portfolio_scores[name], 3),
            fixed(against.benchmark_scores[name], 3),
            signed(against.gap[name], 3),
        ]
        for name in FIGURES
    ]
    table = Table(["", "Portfolio", "Benchmark", "Gap"], "wrrr", rows, [3])
    note = (
        f"The means are over the scored holdings: {percent(against.coverage, 1)} of the portfolio "
        f"and {percent(against.benchmark_coverage, 1)} of the benchmark. A company's part of the "
        "gap is its extra weight × its score's distance from the benchmark's mean. So holding "
        "less of a weak company counts in the portfolio's favour."
    )
    parts = [
        (
            f"{clip(one.company, 18)}  {one.scores['esg']}  "
            f"({percent(one.weight, 1)} / {percent(one.benchmark_weight, 1)})",
            one.contribution["esg"],
        )
        for one in against.contributions[:_MOST_CONTRIBUTIONS]
    ]
    if others := against.contributions[_MOST_CONTRIBUTIONS:]:
        parts.append((counted(len(others), "other"), fsum(o.contribution["esg"] for o in others)))
    spans = [Span(name, 0, p, signed(p, 3), "down" if p < 0 else "up") for name, p in parts]
    reach = max(0.001, *(abs(part) for _, part in parts))
    key = Note("Each company with its ESG score, and its weight here / in the benchmark.")
    return Columns(
        [
            Section("Against the benchmark", [table, Note(note)]),
            Section("Who explains the ESG gap", [Bars(spans, -reach, reach), key]),
        ]
    )


def _holdings(found: Portfolio, overrides: dict[str, Overridden]) -> Block:
    shown = found.holdings[:_MOST_HOLDINGS]
    rows = [
        [
            *_identity(one),
            fixed(one.esg, 1)
            + (f" (model {own.model['esg']})" if (own := overrides.get(one.company or "")) else ""),
            "" if one.adjustment_bps is None else basis_points(one.adjustment_bps),
            fixed(one.target_price, 2),
            fixed(one.adjusted_target_price, 2),
            _effect(one.effect, one.price_effect) or in_words(one.no_effect or ""),
        ]
        for one in shown
    ]
    total = _effect(found.effect, found.price_effect) or "unknown"
    rows.append(["Total", "100.00%", amount(found.value), "", "", "", "", total])
    header = ["Holding", "Weight", "Value", "ESG", "Rule", "Target", "Adjusted", "Effect"]
    without = defaultdict(list)
    for one in found.holdings:
        if one.no_effect:
            without[one.no_effect].append(one.security)
    notes = ["The effect is value × (adjusted target / target − 1)."]
    notes += [f"None for {some(names, 5)}: {NO_EFFECT[why]}." for why, names in without.items()]
    more = left_out(len(found.holdings) - len(shown), "holding", "portfolio")
    table = Table(header, "wrrrrrrr", rows, [len(shown)])
    return Section("Holdings", [table, Note(" ".join(notes)), *more])


def _effect(money: float | None, share: float | None) -> str | None:
    if money is not None:
        return signed(money, 0)
    return None if share is None else f"{signed(share * 100, 2)}%"


def _set_aside(found: Portfolio) -> Iterator[Block]:
    rows = [
        [clip(line.name, 90), line.kind, _share(line.weight), amount(line.value)]
        for line in found.set_aside[:_MOST_ASIDE]
    ]
    if rows:
        table = Table(["Line", "Kind", "Weight", "Value"], "wlrr", rows)
        more = left_out(len(found.set_aside) - len(rows), "line", "portfolio")
        yield Section("Set aside, and in none of these figures", [table, *more])


def _share(weight: float | None) -> str:
    return "-" if weight is None else percent(weight, 2)
