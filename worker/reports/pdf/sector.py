"""A sector's report: its means, the spread of its scores, its weights, and each company."""

from collections import Counter
from collections.abc import Iterator
from statistics import median

from msgspec import Struct

from messages.policy import Policy
from worker.methodologies.gpf.formulas.valuation import discount_rule
from worker.reports.desk.cases import Case, cases_in_force
from worker.reports.desk.company import Overridden, override
from worker.reports.desk.dates import VendorDates, vendor_dates
from worker.reports.desk.origins import Credit, scoring_policy
from worker.reports.desk.reading import Reader
from worker.reports.desk.screen import TOP, Screened, screened
from worker.reports.desk.sector import Sector, sector
from worker.reports.pdf import groups, sources
from worker.reports.pdf.blocks import (
    Block,
    Columns,
    Document,
    Histogram,
    Note,
    Scatter,
    Section,
    Shares,
    Table,
    Text,
    Tile,
    Tiles,
)
from worker.reports.pdf.history import Past, timeline
from worker.reports.pdf.words import (
    PILLAR_NAMES,
    RISK_TONES,
    clip,
    companies,
    fixed,
    left_out,
    named,
    rule_words,
    some,
)
from worker.reports.text.flags import in_words
from worker.reports.text.summaries import RISKS, basis_points, percent

# A longer ranking shows its two ends.
_MOST_RANKED = 200
_MOST_UNRANKED = 40


class Facts(Struct, frozen=True):
    """A sector, with its companies as the best-in-class screen places them."""

    sector: Sector
    screen: list[Screened]
    cases: dict[str, list[Case]]
    overrides: dict[str, Overridden]
    dates: dict[str, VendorDates]
    assumptions: list[Credit]
    policy: Policy


def gather(view: Reader, subject: str) -> Facts:
    # A sector in which no company was ever scored has had no signal.
    found = sector(view, subject) or Sector(subject, {}, [], {}, {})
    listed = [one for one in screened(view) if f"{one.market}/{one.sector}" == subject]
    ids = [member.id for member in found.members]
    overridden = (one.company for one in listed if "overridden" in one.flags)
    return Facts(
        found,
        listed,
        cases_in_force(view, [one.company for one in listed]),
        {company: own for company in overridden if (own := override(view, company))},
        vendor_dates(view, ids),
        scoring_policy(view, ids),
        view.policy,
    )


def document(facts: Facts, past: Past) -> Document:
    market, _, name = facts.sector.subject.partition("/")
    subtitle = f"{market} · {companies(len(facts.screen))}, {len(facts.sector.members):,} ranked"
    return Document("Sector ESG report", clip(name, 120), subtitle, list(_blocks(facts, past)))


def _blocks(facts: Facts, past: Past) -> Iterator[Block]:
    found, history = facts.sector, Section("History of the mean", timeline(past.points))
    if found.members:
        means = found.signal
        yield Tiles(
            [
                Tile(f"Mean {PILLAR_NAMES[n]}", fixed(means[n], 2), "out of 10")
                for n in ("esg", *"esg")
            ]
        )
        yield Text(" ".join(_meaning(facts)))
        yield Columns([_spread(facts), history])
        yield Columns([_weights(found), _scatter(found)])
        yield _ranking(facts)
    else:
        yield Text("No company in this sector has a score of its own now, so it has no mean.")
        yield history
    yield from _unranked(facts.screen)
    yield from groups.overrides(facts.overrides)
    yield groups.cases(facts.cases)
    yield from groups.data(facts.dates, [member.flags for member in found.members])
    if found.members:
        yield sources.assumptions(facts.assumptions)


def _meaning(facts: Facts) -> Iterator[str]:
    members, policy = facts.sector.members, facts.policy.valuation
    best, worst = members[0].esg, members[-1].esg
    if len(members) == 1:
        yield f"The only ranked company is {clip(members[0].id, 40)}, at {best} out of 10."
    else:
        top, bottom = ([one.id for one in members if one.esg == esg] for esg in (best, worst))
        yield (
            f"ESG scores run from {worst} ({some(bottom, 3)}) to {best} ({some(top, 3)}) out of "
            f"10, with a median of {fixed(median(one.esg for one in members), 2)}."
        )
    risks: Counter[str] = Counter(discount_rule(one.esg, policy)[0] for one in members)
    yield "By risk: " + ", ".join(f"{risks[risk]:,} {RISKS[risk]}" for risk in RISKS) + "."
    yield rule_words(policy)
    if unscored := sum(one.outcome == "unscored" for one in facts.screen):
        yield f"No vendor scores {unscored:,} of its {companies(len(facts.screen))}."
    if excluded := [one.company for one in facts.screen if one.outcome == "excluded"]:
        yield f"Excluded, and in no mean: {some(excluded)}."


def _spread(facts: Facts) -> Block:
    bins: list[Counter[str]] = [Counter() for _ in range(20)]
    for one in facts.sector.members:
        bins[min(int(one.esg * 2), 19)][discount_rule(one.esg, facts.policy.valuation)[0]] += 1
    chart = Histogram([[(n, RISK_TONES[risk]) for risk, n in one.items()] for one in bins])
    note = "Companies by ESG score. Amber is moderate to high risk, blue acceptable, green low."
    return Section("Spread of scores", [chart, Note(note)])


def _weights(found: Sector) -> Block:
    rows = [
        (who, [(w, f"{p} {percent(w, 1)}") for p, w in zip("ESG", weights, strict=True)])
        for who, weights in found.weights.items()
    ]
    origins = [f"{clip(words, 90)} ({companies(n)})" for words, n in found.weight_origins.items()]
    more = f"; and {len(origins) - 4} other origins" if origins[4:] else ""
    note = (
        f"The first row is from {'; '.join(origins[:4])}{more}. The second is after the rule "
        "for the G weight. Each row is the mean over the ranked companies."
    )
    return Section("Weights", [Shares(rows), Note(note)])


def _scatter(found: Sector) -> Block:
    moves = [(*one.vendor_scores[:2], one.gpf.e, one.gpf.s) for one in found.members]
    return Section("E and S: the vendor's scores and ours", [Scatter(moves)])


def _ranking(facts: Facts) -> Block:
    members, half = facts.sector.members, _MOST_RANKED // 2
    shown = members if len(members) <= _MOST_RANKED else members[:half] + members[-half:]
    selected = {one.company for one in facts.screen if one.outcome == "selected"}
    rows = [
        [
            f"{one.rank:,}",
            named(one.id, one.name),
            in_words(one.gpf.vendor),
            *(fixed(score, 1) for score in (one.gpf.e, one.gpf.s, one.gpf.g, one.esg)),
            basis_points(discount_rule(one.esg, facts.policy.valuation)[1]),
            ", ".join(
                ["best in class"] * (one.id in selected)
                + [
                    f"overridden from {own.model['esg']}"
                    for own in [facts.overrides.get(one.id)]
                    if own
                ]
            ),
        ]
        for one in shown
    ]
    header = ["Rank", "Company", "Vendor", "E", "S", "G", "ESG", "Rule", ""]
    marked = [number for number, one in enumerate(shown) if one.id in selected]
    note = (
        f"Best in class is the top {percent(TOP, 0)} of the sector, with ties. In a very small "
        "sector it is that share of the whole market. Equal scores share a rank."
    )
    hidden = len(members) - len(shown)
    middle = left_out(hidden, "company in the middle", "screen --all", "companies in the middle")
    return Section("Ranking", [Table(header, "rwlrrrrrl", rows, marked), Note(note), *middle])


def _unranked(screen: list[Screened]) -> Iterator[Block]:
    """Excluded and inherited companies have a row each. Those without data are only named."""
    screen = sorted(screen, key=lambda one: (one.outcome, one.company))
    others = [one for one in screen if one.outcome in ("excluded", "inherited")]
    rows = [
        [named(one.company, one.name), one.outcome, clip(one.note, 200)]
        for one in others[:_MOST_UNRANKED]
    ]
    blocks: list[Block] = [Table(["Company", "Status", "Why"], "wlw", rows)] if rows else []
    blocks += left_out(len(others) - len(rows), "company", "screen --all", "companies")
    if unscored := [one.company for one in screen if one.outcome == "unscored"]:
        blocks.append(
            Text(f"No vendor score for {companies(len(unscored))}: {some(unscored, 80)}.")
        )
    if blocks:
        yield Section("Not ranked", blocks)
