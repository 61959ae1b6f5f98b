"""What the sector page shows: the vendor's weights and scores beside GPF's."""

from statistics import fmean
from typing import Any, NamedTuple

from msgspec import json

from worker.audit.snapshot import Snapshot
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.formulas.pillars import Triple
from worker.methodologies.gpf.rules.scores import SCORES, SECTOR_MEMBERS, Figures
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.web.waterfall import StoredView, normalised_vendor_weights


class Member(NamedTuple):
    id: str
    vendor_scores: Triple
    vendor_weights: Triple
    gpf: Figures
    esg: float


def sector_page(snapshot: Snapshot, subject: str) -> dict[str, Any] | None:
    [body] = snapshot.fetch(latest("sector").name, [subject])
    if body is None:
        return None
    state, (market, _, sector) = State(snapshot), subject.partition("/")
    eligibility = state.rows(ELIGIBILITY, state.all(SECTOR_MEMBERS.of(sector)))
    rated = {
        c: one
        for c, one in eligibility.items()
        if isinstance(one, Eligible) and one.market == market
    }
    view = StoredView(state)
    members = [
        Member(
            company,
            rated[company].pillars.scores,
            normalised_vendor_weights(view, rated[company]),
            score.figures,
            score.summary.esg,
        )
        for company, score in state.rows(SCORES, rated).items()
        if score.figures and score.summary.esg is not None
    ]
    weights = {
        "Vendor": [member.vendor_weights for member in members],
        "GPF": [(one.gpf.weights.e, one.gpf.weights.s, one.gpf.weights.g) for one in members],
    }
    return {
        "subject": subject,
        "signal": json.decode(body),
        "members": sorted(members, key=lambda member: (-member.esg, member.id)),
        "weights": {
            who: [fmean(pillar) for pillar in zip(*rows, strict=True)]
            for who, rows in weights.items()
        },
        "weights_differ": len(set(weights["Vendor"])) > 1,
    }
