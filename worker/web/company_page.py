"""What the company page shows, all as of one commit."""

from typing import Any

from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.audit.flags import meaning
from worker.audit.snapshot import Snapshot
from worker.engine.facts import value_of
from worker.engine.policy import POLICY, in_force
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.formulas.moments import to_text
from worker.methodologies.controversies.formulas.cases import CaseUpdate, archive_time
from worker.methodologies.controversies.rules.cases import AGEING, CASES
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible
from worker.web.waterfall import price_bars, score_bars


def company_page(snapshot: Snapshot, company: str) -> dict[str, Any] | None:
    """The page's values, or None for an unknown subject. A bond, say, has only its signals."""
    state = State(snapshot)
    signals = {
        stream: json.decode(body)
        for stream in SIGNAL_TYPES
        if (body := snapshot.fetch(latest(stream).name, [company])[0])
    }
    fields, score = state.get(COMPANIES, company) or {}, state.get(SCORES, company)
    if not (signals or fields):
        return None
    eligibility, ageing = state.get(ELIGIBILITY, company), state.get(AGEING, company)
    archived = ageing.times[: ageing.passed] if ageing else ()
    policy = in_force(state.get(POLICY, ONLY)).policy.controversy
    rated = eligibility if isinstance(eligibility, Eligible) else None
    flags = {
        flag for name, one in signals.items() if name != "alert" for flag in one["data"]["flags"]
    }
    cases = [
        {
            "id": case_id,
            "case": states[-1].value,
            "time": to_text(states[-1].stamp.time),
            "aged": archive_time(
                [CaseUpdate(one.stamp.moment, one.value) for one in states], policy
            )
            in archived,
        }
        for case_id, states in (state.get(CASES, company) or {}).items()
    ]
    return {
        "company": company,
        **{field: value_of(fields, field) for field in ("name", "market", "sector")},
        "status": score and score.summary.status,
        "signals": signals,
        "flags": {
            flag: meaning(flag)
            for flag in sorted(flags.union(score.summary.flags if score else ()))
        },
        "score_bars": score_bars(state, company, rated) if rated else [],
        "price_bars": price_bars(signals["valuation"]["data"]) if "valuation" in signals else [],
        "cases": sorted(cases, key=lambda case: str(case["time"]), reverse=True),
    }
