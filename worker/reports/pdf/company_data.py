"""Reads the data for a company's report."""

from messages.policy import RankingPolicy, ValuationPolicy
from worker.engine.history import statements_by
from worker.engine.intake import EventId
from worker.methodologies.gpf.rules.credit import outstanding_bonds
from worker.methodologies.gpf.rules.scores import SCORES, Score
from worker.methodologies.issuers.rules.companies import Profile
from worker.methodologies.issuers.rules.families import successors
from worker.reports.desk.bonds import BondRanking, ranking
from worker.reports.desk.charts import score_bars
from worker.reports.desk.company import CompanyDetails
from worker.reports.desk.dates import vendor_dates
from worker.reports.desk.origins import input_origins, policy_origins, policy_read
from worker.reports.desk.reading import Reader
from worker.reports.desk.sector import members


class CompanyData(CompanyDetails):
    """A company with its results, its peers, its bonds and the origins of its figures."""

    profile: Profile
    score: Score

    def __init__(self, view: Reader, subject: str) -> None:
        super().__init__(view, subject)
        self.policy, figures = view.policy, self.score.figures
        self.rated, self.bars = view.rated(subject), score_bars(view, subject)
        # The company that the subject has merged into, or else the subject itself.
        self.survivor = successors(view, subject)[-1]
        streams = ("score", "valuation", "credit", "vendor")
        self.signals = {stream: view.signal(stream, subject) for stream in streams}

        # A score that is taken from a parent belongs to the parent's sector and market.
        place = figures or self.profile
        self.peers = members(view, place.market or "", place.sector or "")
        self.sector_means = view.signal("sector", f"{place.market}/{place.sector}")
        self.market_scores = [
            one.summary.esg or 0
            for one in view.all(SCORES).values()
            if one.figures and one.figures.market == place.market and not one.figures.inherited_from
        ]

        self.bonds = [] if self.profile.merger else outstanding_bonds(view, subject)
        ids = [bond["id"] for bond in self.bonds]
        self.ranking = ranking(view, ids) if ids else BondRanking([], {})

        self.origins = list(input_origins(view, subject))
        events = {EventId(c.event.source, c.event.id) for c in self.origins if c.event}
        # The events that stated no time. The report shows their day of arrival as "received".
        self.undated = {
            event for event, said in statements_by(view, events).items() if not said.dated
        }
        self.vendor_dates = vendor_dates(view, [subject])
        used = policy_read(view, subject)
        if figures:
            # The report states the whole discount-rate rule, and not only the part that applies.
            used |= {f"valuation.{name}" for name in ValuationPolicy.model_fields}
        if self.ranking.rows:
            used |= {f"ranking.{name}" for name in RankingPolicy.model_fields}
        self.assumptions = policy_origins(view, used)
