"""docs/methods/controversies.md, from scratch."""

from collections import defaultdict
from datetime import datetime
from fractions import Fraction as F
from math import inf

from tests.reference.facts import corrected, months_after

SEVERITIES = ("minor", "moderate", "severe", "very_severe")
DEFAULTS = {
    "controversy.absorption": "priced",
    "controversy.review_months": 12,
    "controversy.default_share": F("0.4"),
    "controversy.review_from": "very_severe",
    "controversy.archive_years": 1,
    "controversy.archive_years_severe": 3,
}
for kind, row in (("structural", "0.4 1.3 2.5 5"), ("not_structural", "0 0.8 1.7 3")):
    for severity, value in zip(SEVERITIES, row.split(), strict=True):
        DEFAULTS[f"controversy.{kind}.{severity}"] = F(value)


def counting_cases(log, policy, company, known_at=None, today=()):
    """The data of each case that counts, as known at a moment and aged to the latest of `today`."""
    cases, counting = defaultdict(list), []
    newest = {e["data"]["case_id"]: e["data"] for e in log.events("controversy.alert", company)}
    for event in log.events("controversy.alert", company):
        if newest[event["data"]["case_id"]].get("positive"):
            continue
        if known_at is None or event["at"] <= known_at:
            cases[event["data"]["case_id"]].append(event)
    for events in cases.values():
        since, data = None, events[-1]["data"]
        for event in corrected(events):
            since = (
                (since or event["at"][0]) if event["data"].get("status") == "concluded" else None
            )
        if data.get("positive"):
            continue
        if since:
            suffix = "_severe" if data["severity"] in SEVERITIES[2:] else ""
            end = months_after(since, 12 * policy[f"controversy.archive_years{suffix}"])
            if not any(day >= end for day in today):
                counting.append(data)
        elif data.get("status", "ongoing") == "ongoing":
            counting.append(data)
    return counting


def ticks(log):
    return [event["at"][0] for event in log.events("clock.ticked")]


def points(policy, case):
    kind = "structural" if case.get("structural") else "not_structural"
    return policy[f"controversy.{kind}.{case['severity']}"]


def issue_points(policy, cases, issue):
    return max((points(policy, c) for c in cases if c.get("key_issue") == issue), default=0)


def deduction(log, policy, company, pillar, rating):
    """The points, and whether a default share was used. `rating` is the vendor's pillars."""
    rated, shares = rating["rated"][pillar], rating["shares"]
    present = ticks(log) + ([rated[0]] if rated else [])

    def costs(known_at, today):
        cases = counting_cases(log, policy, company, known_at, today)
        cases = [case for case in cases if case["pillar"] == pillar]
        return {
            issue: shares.get(issue, policy["controversy.default_share"])
            * issue_points(policy, cases, issue)
            for issue in {case.get("key_issue") for case in cases} - set(rating.get("computed", ()))
        }

    def cost(time, arrivals):
        """C at a time, with or without the events of that very time."""
        return sum(costs((time, arrivals), [min(time, max(present))]).values())

    now = costs(None, present)
    if not rated:
        total = sum(now.values())
    elif policy["controversy.absorption"] == "any_newer":
        then = costs(rated, [rated[0]])
        now = {issue: max(0, one - then.get(issue, 0)) for issue, one in now.items()}
        total = sum(now.values())
    else:
        past, total = rating["past"][pillar], 0
        for time in {event["at"][0] for event in log.events("controversy.alert", company)}:
            before = cost(time, -inf)
            if time > last_review(policy, rating, pillar) and cost(time, inf) > before:
                score = [past[0][1], *(score for at, score in past if at[0] < time)][-1]
                total = max(total, sum(now.values()) - before - max(0, score - past[-1][1]))
    return total, total > 0 and any(one and issue not in shares for issue, one in now.items())


def last_review(policy, rating, pillar):
    times = [at[0] for at, _ in rating["past"][pillar]]
    known = [months_after(times[-1], -policy["controversy.review_months"])]
    if rating["dated"][pillar]:
        known.append(times[0])
    if rating["reviewed"]:
        known.append(datetime.fromisoformat(f"{rating['reviewed']}T00:00:00Z"))
    return max(known)


def under_review(log, policy, company):
    grave = SEVERITIES[SEVERITIES.index(policy["controversy.review_from"]) :]
    cases = counting_cases(log, policy, company, today=ticks(log))
    return any(case["severity"] in grave for case in cases)
