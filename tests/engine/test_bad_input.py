"""Guarantee 4: bad input is dead-lettered with its cause, and its neighbours go through."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from messages import EVENT_TYPES, InvalidEvent, parse_event
from tests.reference.gpf import assert_matches
from tests.support.bad_events import BAD
from tests.support.events import case, company, encode, event
from worker.methodologies.gpf.rules import scores


@pytest.mark.parametrize("kind", BAD)
def test_bad_input_is_kept_as_received_with_a_reason(universe, kind):
    bad, words = BAD[kind]
    profile, score = company("A", 5, 5, 5)
    assert ("score", "A") in universe.send(profile, bad, score)
    [(kept, reason)] = universe.dead()
    assert kept == encode(bad)
    assert words in reason
    assert len(reason) < 400


def test_an_entry_without_the_event_field_is_kept(universe):
    universe.client.xadd("esg:default:events", {"payload": b"\xff{}"})
    assert ("score", "A") in universe.send(company("A", 5, 5, 5))
    [(kept, reason)] = universe.dead()
    assert b"payload" in kept
    assert reason == "the stream entry has no `event` field; it has payload"


def test_brackets_in_text_are_not_nesting(universe):
    signals = universe.send(case("A", headline='"[{' * 100))
    assert signals["alert", "A"]["headline"] == '"[{' * 100


def test_an_event_that_makes_scoring_raise_leaves_no_trace(universe, monkeypatch):
    real = scores.rescale

    def fragile(pillar, score, *rest):
        return 1 / 0 if score == 0.13 else real(pillar, score, *rest)

    monkeypatch.setattr(scores, "rescale", fragile)
    good = [item for n in range(1, 7) for item in company(f"C{n}", n, n, n)]
    # Each would lower the market's minimum before it raises.
    poison = [
        event("vendor.score", c, time="2026-06-01", vendor="msci", e=0.13) for c in ("C2", "C5")
    ]
    later = [case("C2", time="2026-07-01"), event("cg.rating", "C5", time="2026-07-01", stars=5)]
    universe.send(good, poison[0], later[0], poison[1], later[1])

    assert [kept for kept, _ in universe.dead()] == list(map(encode, poison))
    assert "ZeroDivisionError" in universe.reasons()[0]
    assert_matches(universe, good + later)
    assert len(universe.signals("alert")) == 1

    monkeypatch.undo()
    universe.send(poison)
    assert_matches(universe, good + later + poison)


def test_a_failure_in_a_backlog_loses_nothing_of_the_commit_before_it(universe, monkeypatch):
    """The cache is dropped while the commit before is still on its way."""
    real = scores.rescale
    monkeypatch.setattr(scores, "rescale", lambda *a: 1 / 0 if a[1] == 0.13 else real(*a))
    universe.drainer = universe.new_process(batch_size=4)
    first = [item for n in range(1, 7) for item in company(f"C{n}", n, n, n)]
    poison = event("vendor.score", "C6", time="2026-06-01", vendor="msci", e=0.13)
    later = [event("cg.rating", f"C{n}", time="2026-07-01", stars=4) for n in range(1, 7)]
    universe.send(first, later[:1], poison, later[1:])

    assert [kept for kept, _ in universe.dead()] == [encode(poison)]
    assert_matches(universe, first + later)
    universe.assert_queues_are_sound()


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(st.data())
def test_the_parser_raises_nothing_but_its_own_error(data):
    kind = data.draw(st.sampled_from(sorted(EVENT_TYPES)))
    fields = st.sampled_from([*EVENT_TYPES[kind].model_fields, "other"])
    made = event("", "A") | {"type": kind, "data": data.draw(st.dictionaries(fields, _VALUES))}
    with suppress(InvalidEvent):
        parsed = parse_event(encode(made))
        assert parse_event(parsed.to_json()) == parsed


def test_a_process_that_once_failed_on_an_event_ignores_its_repeat(universe, monkeypatch):
    first = universe.drainer
    wrong, corrected = (
        event("governance.analysis", "A", time="2026-02-01", score=s) for s in (0, 9)
    )
    universe.send(company("A", 5, 5, 6))
    with monkeypatch.context() as broken:
        broken.setattr(scores, "governance", None)
        universe.send(wrong)
    universe.drainer = universe.new_process()
    universe.send(wrong, corrected)
    universe.drainer = first
    assert universe.send(wrong) == {}
