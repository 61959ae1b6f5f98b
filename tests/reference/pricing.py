"""What the vendors' own methods share of the rule for absorption, from scratch."""

from datetime import datetime, timedelta
from math import inf

from tests.reference.facts import months_after


def last_review(policy, times, reviewed):
    """R, from the times of a figure's dated statements and the day of any stated review."""
    known = [min(times), months_after(max(times), -policy["controversy.review_months"])]
    if reviewed:
        known.append(datetime.fromisoformat(f"{reviewed}T00:00:00Z"))
    return max(known)


def before(figures, time):
    """The figure just before a time, or else the first. `figures` is {time: figure}."""
    return figures[max((t for t in figures if t < time), default=min(figures))]


def rises(log, company, costs, review, today):
    """{T: the costs just before T}, for each T after the review at which one of them rose."""
    found = {}
    for time in {event["at"][0] for event in log.events("controversy.alert", company)}:
        aged = [min(time, max(today))] if today else []
        then, since = (costs((t, inf), aged) for t in (time - timedelta(microseconds=1), time))
        if time > review and any(new > old for old, new in zip(then, since, strict=True)):
            found[time] = then
    return found
