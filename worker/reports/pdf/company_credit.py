"""The credit section of a company's report: its credit score, and the ranking of its bonds."""

from itertools import groupby
from typing import Any

from worker.formulas.counting import counted
from worker.reports.pdf.blocks import Block, Note, PageSection, Paragraph
from worker.reports.pdf.company_data import CompanyData
from worker.reports.text.words import clip, fixed, percent, some
from worker.reports.text.wrapping import TextTable

_HEADER = ["Set", "Rank", "Bond", "Issuer", "Rating", "Matures", "Spread, bps", "Credit", "ESG"]
# How many of each set's best bonds from other issuers are shown beside the company's bonds.
_LEADERS = 3


def credit_view(about: CompanyData, most_rows: int) -> list[Block]:
    """Build the credit section. A company with no credit grades and no bonds has none."""
    if not (about.bonds or about.signals["credit"]):
        return []
    blocks = [Paragraph(_score_words(about)), *_like_bonds(about, most_rows), *_unranked(about)]
    return [PageSection("Credit view", blocks)]


def _score_words(about: CompanyData) -> str:
    credit, weights = about.signals["credit"], about.policy.credit
    bonds = f"It has {counted(len(about.bonds), 'bond')} outstanding."
    if not credit:
        return f"It has no credit score, as no credit grades are on record. {bonds}"
    if credit["credit_score"] is None:
        why = "a government" if "government_issuer" in credit["flags"] else credit["status"]
        return f"It has no credit score, as it is {why}. {bonds}"
    return (
        f"The credit score of {credit['credit_score']} is {percent(weights.core, 0)} core credit "
        f"({credit['core']}) and {percent(weights.modifier, 0)} modifier ({credit['modifier']}). "
        f"The ESG score of {credit['esg']} is {percent(weights.esg, 0)} of the modifier. {bonds}"
    )


def _like_bonds(about: CompanyData, most: int) -> list[Block]:
    company = about.id
    sets = [list(rows) for _, rows in groupby(about.ranking.rows, key=lambda row: row["set"])]
    # A set with other issuers offers a choice, so it comes first.
    sets.sort(key=lambda rows: (all(r["issuer"] == company for r in rows), rows[0]["maturity"]))
    shown: list[list[str]] = []
    marked: list[int] = []
    for number, rows in enumerate(sets, 1):
        own = [row for row in rows if row["issuer"] == company]
        others = [row for row in rows if row["issuer"] != company][:_LEADERS]
        chosen = [own[0], *others, *own[1:_LEADERS]][: most - len(shown)]
        for row in sorted(chosen, key=lambda row: (row["rank"], row["bond"])):
            marked += [len(shown)] * (row["issuer"] == company)
            shown.append(_row(number, len(rows), row))
    if not shown:
        return []
    own_count = sum(row["issuer"] == company for row in about.ranking.rows)
    note = "A set holds like bonds: one rating, and a close maturity and spread. Rank 1 is best."
    if hidden := len(about.ranking.rows) - len(shown):
        note += (
            f" Not shown: {counted(hidden, 'bond')} of these sets, "
            f"{own_count - len(marked):,} of them its own. See esg rank."
        )
    return [TextTable(_HEADER, "llwwllrrr", shown, marked), Note(note)]


def _row(number: int, size: int, row: dict[str, Any]) -> list[str]:
    green = "" if row.get("green_score") is None else f" (green score {row['green_score']})"
    return [
        str(number),
        f"{row['rank']:,} of {size:,}",
        clip(row["bond"], 24) + green,
        clip(row["issuer"], 24),
        clip(row["rating"], 12),
        str(row["maturity"]),
        f"{row['spread_bps']:g}",
        fixed(row["credit_score"], 1),
        fixed(row["esg"], 1),
    ]


def _unranked(about: CompanyData) -> list[Block]:
    reasons = [
        f"{clip(bond, 24)} ({clip(why, 60).replace('spread_bps', 'spread')})"
        for bond, why in about.ranking.left_out.items()
    ]
    return [Note(f"Not ranked: {some(reasons, 3, '; ')}.")] if reasons else []
