"""What the company page shows, all as of one commit."""

from typing import Any

from msgspec import json

from messages.signals import SIGNAL_TYPES
from worker.audit.flags import meaning
from worker.audit.snapshot import Snapshot
from worker.engine.facts import value_of
from worker.engine.publishing import latest
from worker.formulas.moments import to_text
from worker.methodologies.controversies.rules.cases import AGEING, CASES, Ageing, case_key
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.reports.desk.reading import Reader
from worker.reports.desk.waterfall import price_bars, score_bars


def company_page(snapshot: Snapshot, company: str) -> dict[str, Any] | None:
    """The page's values, or None for an unknown subject. A bond, say, has only its signals."""
    state = Reader(snapshot)
    signals = {
        stream: json.decode(body)
        for stream in SIGNAL_TYPES
        if (body := snapshot.fetch(latest(stream).name, [company])[0])
    }
    fields, score = state.get(COMPANIES, company) or {}, state.get(SCORES, company)
    if not (signals or fields):
        return None
    flags = {
        flag for name, one in signals.items() if name != "alert" for flag in one["data"]["flags"]
    }
    cases = [
        {
            "id": case_id,
            "case": states[-1].value,
            "time": to_text(states[-1].stamp.time),
            "aged": states[-1].value.status == "concluded"
            and _is_archived(state.get(AGEING, case_key(company, case_id))),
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
        "score_bars": score_bars(state, company),
        "price_bars": price_bars(signals["valuation"]["data"]) if "valuation" in signals else [],
        "cases": sorted(cases, key=lambda case: str(case["time"]), reverse=True),
    }


def _is_archived(ageing: Ageing | None) -> bool:
    return ageing is not None and ageing.passed == len(ageing.times)
