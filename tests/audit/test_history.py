import time
from datetime import UTC, datetime, timedelta

import pytest
from msgspec import json

from messages import EsgError
from tests.support.events import company, event
from worker.audit import past
from worker.audit.explain import UnknownSubject, explain
from worker.audit.history import history
from worker.store import results


def now():
    """A moment that no commit shares."""
    time.sleep(0.003)
    moment = datetime.now(UTC)
    time.sleep(0.003)
    return moment


def restate(subject, **fields):
    return event("vendor.score", subject, vendor="msci", time="2026-01-01", **fields)


def test_a_restatement_leaves_the_past_as_it_was(universe):
    universe.send(company("A", 5, 5, 5), company("B", 2, 2, 2))
    shown, explained = results.current(universe.store, "A"), explain(universe.store, "A")
    everyone, then = results.all_current(universe.store, "score"), now()
    universe.send(
        restate("A", e=9), restate("B", s=0), event("policy.changed", rescale={"floor": 2})
    )

    assert results.current(universe.store, "A") != shown
    assert past.as_of(universe.store, "A", then) == shown
    assert past.all_as_of(universe.store, "score", then) == everyone
    assert explain(universe.store, "A", as_of=then) == explained
    assert past.as_of(universe.store, "A", now()) == results.current(universe.store, "A")


def test_an_event_that_was_waiting_was_not_known(universe):
    universe.add(company("A", 5, 5, 5))
    waiting = now()
    universe.settle()
    assert past.as_of(universe.store, "A", waiting) == []
    with pytest.raises(UnknownSubject, match="no signal for 'A' as of"):
        explain(universe.store, "A", as_of=waiting)


def test_history_names_the_event_behind_each_version(universe):
    universe.send(company("A", 5, 5, 5), company("B", 2, 2, 2))
    now()
    universe.send(b"not json", restate("B", id="cut", e=-1), restate("B", id="cut", e=0))
    first, second = history(universe.store, "A", ["score"])
    assert [change.signal for change in (first, second)] == [
        signal for signal in universe.signals("score") if signal["subject"] == "A"
    ]
    [cause] = second.causes
    assert (cause.id, cause.type, cause.subject) == ("cut", "esg.vendor.score", "B")

    known = past.parse_moment(first.known)
    assert history(universe.store, "A", ["score"], known) == [first]
    assert json.decode(past.as_of(universe.store, "A", known)[0]) == first.signal
    assert history(universe.store, "A", until=known - timedelta(milliseconds=1)) == []


def test_a_subject_is_not_mistaken_for_text_in_another_signal(universe):
    universe.send(company("msci", 5, 5, 5), company("B", 2, 2, 2))
    assert {change.signal["subject"] for change in history(universe.store, "msci")} == {"msci"}


def test_a_date_stands_for_its_end_and_a_time_needs_its_offset():
    assert past.parse_moment("2026-10-28") == datetime(2026, 10, 28, 23, 59, 59, 999999, UTC)
    assert past.parse_moment("2026-10-28T09:00+07:00") == datetime(2026, 10, 28, 2, tzinfo=UTC)
    for text in ("2026-10-28T09:00", "28/10/2026", "2026-02-30", ""):
        with pytest.raises(EsgError, match="expected a date such as"):
            past.parse_moment(text)
