"""Reads all that a company's report shows, as one commit left it."""

from typing import Any

from msgspec import Struct

from messages.policy import Policy, RankingPolicy, ValuationPolicy
from worker.methodologies.explaining.nodes import Origin
from worker.methodologies.gpf.rules.credit import outstanding_bonds
from worker.methodologies.gpf.rules.scores import SCORES, Score
from worker.methodologies.issuers.rules.companies import PROFILES, Profile
from worker.methodologies.issuers.rules.families import predecessors, successors
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.reports.desk.bonds import Ranking, ranked
from worker.reports.desk.cases import Case, cases_on_record
from worker.reports.desk.company import Company, describe
from worker.reports.desk.dates import VendorDates, undated, vendor_dates
from worker.reports.desk.origins import Credit, input_credits, policy_credits, policy_read
from worker.reports.desk.reading import Reader
from worker.reports.desk.sector import Member, members
from worker.reports.desk.waterfall import Bar, score_bars


class Facts(Struct, frozen=True, kw_only=True):
    """A company, its results and its peers."""

    about: Company
    profile: Profile
    score: Score
    # Its own vendor's pillars, or those of the ancestor whose score it takes.
    rated: Eligible | None
    # The data of its latest signals, by stream.
    signals: dict[str, dict[str, Any]]
    # The sector that its score belongs to, and the ESG scores of that market.
    peers: list[Member]
    sector_means: dict[str, Any]
    market_scores: list[float]
    bars: list[Bar]
    cases: list[Case]
    bonds: list[dict[str, Any]]
    ranking: Ranking
    inputs: list[Credit]
    undated: set[Origin]
    vendor_dates: dict[str, VendorDates]
    assumptions: list[Credit]
    policy: Policy
    # The company that it is now part of, and those that have merged into it.
    survivor: str
    absorbed: list[str]


def gather(view: Reader, company: str) -> Facts:
    about, profile = describe(view, company), view.get(PROFILES, company)
    score = view.get(SCORES, company)
    assert about, "the caller has found the company"
    assert profile
    assert score, "every company has a result"
    figures = score.figures
    rated = view.get(ELIGIBILITY, (figures and figures.inherited_from) or company)
    market, sector = (figures or profile).market or "", (figures or profile).sector or ""
    bonds = [] if profile.merger else outstanding_bonds(view, company)
    ranking = ranked(view, [bond["id"] for bond in bonds]) if bonds else Ranking([], {})
    inputs, used = list(input_credits(view, company)), policy_read(view, company)
    if figures:
        # The report states the whole discount-rate rule, and not only the part that applies.
        used |= {f"valuation.{name}" for name in ValuationPolicy.model_fields}
    if ranking.rows:
        used |= {f"ranking.{name}" for name in RankingPolicy.model_fields}
    return Facts(
        about=about,
        profile=profile,
        score=score,
        rated=rated if isinstance(rated, Eligible) else None,
        signals={
            stream: data
            for stream in ("score", "valuation", "credit", "vendor")
            for data in view.signals(stream, [company]).values()
        },
        peers=members(view, market, sector),
        sector_means=view.signals("sector", [f"{market}/{sector}"]).get(f"{market}/{sector}", {}),
        market_scores=[
            one.summary.esg or 0
            for one in view.all(SCORES).values()
            if one.figures and one.figures.market == market and not one.figures.inherited_from
        ],
        bars=score_bars(view, company),
        cases=cases_on_record(view, company),
        bonds=bonds,
        ranking=ranking,
        inputs=inputs,
        undated=undated(view, (one.event for one in inputs if one.event)),
        vendor_dates=vendor_dates(view, [company]),
        assumptions=policy_credits(view, used),
        policy=view.policy,
        survivor=successors(view, company)[-1],
        absorbed=predecessors(view, company),
    )
