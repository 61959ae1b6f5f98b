"""The top of a company's report: its result, and what that means in plain words."""

from collections.abc import Iterator
from typing import Any

from worker.audit.wording import WORDS, meaning
from worker.formulas.counting import counted
from worker.formulas.moments import to_text
from worker.reports.desk.company import exclusion_words, override_words
from worker.reports.desk.portfolio import NO_EFFECT
from worker.reports.pdf.blocks import Banner, Block, Paragraph, Tile, Tiles
from worker.reports.pdf.company_data import CompanyData
from worker.reports.pdf.words import PILLAR_NAMES, RISK_TONES, some_ids
from worker.reports.text.words import (
    RISKS,
    amount,
    basis_points,
    clip,
    fixed,
    in_words,
    percent,
    rule,
    signed,
    signed_percent,
)


def result(about: CompanyData, most: int) -> list[Block]:
    """The banners, and for a scored company the headline figures and their meaning."""
    if not about.score.figures:
        return [_no_score(about, most)]
    return [
        *_banners(about, most),
        Tiles(list(_tiles(about))),
        Paragraph(" ".join(_meaning(about))),
    ]


def _no_score(about: CompanyData, most: int) -> Banner:
    summary, merger = about.score.summary, about.profile.merger
    if summary.status == "excluded":
        why = clip(exclusion_words(about.id, about.exclusions), 3 * most)
        days = sorted(one.event.time[:10] for one in about.exclusions if one.event)
        return Banner(
            f"Excluded by a decision dated {days[0]}." if days else "Excluded.",
            f"Screened out for {why.rstrip('.')}. It has no ESG score, adjusted target price or "
            "credit score, and it counts in no ranking.",
            "bad",
        )
    if merger:
        now = f", now part of {clip(about.survivor, 40)}" if about.survivor != merger.into else ""
        return Banner(
            f"Merged on {to_text(merger.time)[:10]}.",
            f"It has merged into {clip(merger.into, 40)}{now}, which takes over its bonds, "
            "holdings and open cases. See that company's report for today's score.",
            "plain",
        )
    if summary.status == "removed":
        return Banner("Removed.", "It has left the universe, and has no score.", "plain")
    why = "; ".join(meaning(flag) or in_words(flag) for flag in summary.flags)
    why = why.replace(", so it cannot be scored", "")
    text = f"This is a gap in the data, and no judgement of the company: {why}."
    return Banner("Not scored.", text + " No adjustment applies to its discount rate.", "warning")


def _banners(about: CompanyData, most: int) -> Iterator[Banner]:
    flags, figures = about.score.summary.flags, about.score.figures
    if override := about.override:
        words = clip(override_words(about.id, override).removeprefix("Override: "), 3 * most)
        yield Banner("An analyst has overridden the model.", words, "warning")
    if figures and figures.inherited_from:
        yield Banner(
            f"This is the score of its parent, {clip(figures.inherited_from, 40)}.",
            "No vendor covers the company itself, so it is in no ranking or sector mean.",
            "plain",
        )
    if "negative_list_review" in flags:
        yield Banner("Review for exclusion.", "A case is severe enough to consider it.", "bad")
    if "stale_vendor_score" in flags and about.rated and about.rated.pillars.dated is not None:
        day = to_text(about.rated.pillars.dated)[:10]
        yield Banner("The vendor's score is old.", f"It dates from {day}.", "warning")


def _tiles(about: CompanyData) -> Iterator[Tile]:
    valuation, own = about.signals["valuation"], about.override
    model = f"the model gives {own.model['esg']}" if own else "out of 10"
    yield Tile("ESG score", fixed(valuation["esg"], 1), model)
    risk, bps = valuation["risk"], basis_points(valuation["adjustment_bps"])
    yield Tile("Change in discount rate", bps, f"{RISKS[risk]} risk", RISK_TONES[risk])
    if (adjusted := valuation["adjusted_target_price"]) is not None:
        before = f"{fixed(valuation['target_price'], 2)} before ESG"
        yield Tile(f"Target price {valuation['currency'] or ''}", fixed(adjusted, 2), before)
    if own_place := next((one for one in about.peers if one.id == about.id), None):
        tied = sum(one.rank == own_place.rank for one in about.peers) > 1
        mean = f"{'tied; ' * tied}sector mean {fixed(about.sector_means['esg'], 2)}"
        yield Tile("Rank in sector", f"{own_place.rank:,} of {len(about.peers):,}", mean)
    if (credit := about.signals["credit"].get("credit_score")) is not None:
        yield Tile("Credit score", fixed(credit, 1), "out of 10")


def _meaning(about: CompanyData) -> Iterator[str]:
    valuation, score = about.signals["valuation"], about.signals["score"]
    bps = valuation["adjustment_bps"]
    moved = (
        f"{'rises' if bps > 0 else 'falls'} by {abs(bps)} basis points" if bps else "is not changed"
    )
    yield (
        f"An ESG score of {valuation['esg']} means {RISKS[valuation['risk']]} risk, so the rate "
        f"at which its cash flows are discounted {moved}."
    )
    yield price_words(valuation)
    for near in WORDS.thresholds["valuation"](valuation, about.policy)[:1]:
        yield (
            f"A {'rise' if near.distance > 0 else 'fall'} of {abs(near.distance)} to {near.esg} "
            f"would make it {rule(near.risk, near.adjustment_bps)}."
        )
    if len(about.peers) > 1:
        gaps = {pillar: round(score[pillar] - about.sector_means[pillar], 2) for pillar in "esg"}
        best, worst = max(gaps, key=gaps.__getitem__), min(gaps, key=gaps.__getitem__)
        if gaps[best] != gaps[worst]:
            yield (
                f"Against the sector's means, it does best on {PILLAR_NAMES[best]} "
                f"({signed(gaps[best], 2)}) and least well on {PILLAR_NAMES[worst]} "
                f"({signed(gaps[worst], 2)})."
            )
    if counting := sum(case.counts for case in about.cases):
        yield f"It has {counted(counting, 'controversy case')} in force."
    if about.predecessors:
        yield f"It has taken over {some_ids(about.predecessors, 3)}."


def price_words(valuation: dict[str, Any]) -> str:
    """Describe how the ESG adjustment changes the target price, or why it does not."""
    before, after = valuation["target_price"], valuation["adjusted_target_price"]
    adjusted = amount(after, valuation["currency"], 2)
    if valuation["wacc"] is None:
        return "No valuation is on record, so there is no target price."
    if before is None or after is None:
        why = next(words for flag, words in NO_EFFECT.items() if flag in valuation["flags"])
        rates = f"{percent(valuation['wacc'], 2)} to {percent(valuation['adjusted_wacc'], 2)}"
        return f"There is no adjusted target for the rate's move from {rates}: {why}."
    if before == after:
        return f"The target price stays at {adjusted}."
    share = f" ({signed_percent(after / before - 1, 1)})" if min(before, after) > 0 else ""
    return f"The target price goes from {fixed(before, 2)} to {adjusted}{share}."
