"""What an undo takes back, and what sending a file again then does."""

from unittest.mock import patch

import fakeredis
import pytest

from messages.errors import EsgError
from tests.support.events import case, company, encode, event, write_lines
from tests.support.files import MSCI, publish, write
from tests.support.universe import DrainedUniverse
from worker.deliveries import listing, undo
from worker.store import deliveries, retention


def take_back(universe, wanted):
    result = undo.carry_out(universe.store, undo.plan(universe.store, wanted), "ann")
    universe.settle()
    return result.retracted


def g(universe, subject="A"):
    return universe.latest("score")[subject]["g"]


# The vendor's G of 5, blended 6 to 1 with the stars out of ten.
G = {None: 5.0, 1: 4.6, 4: 5.4, 5: 5.7}


def table(folder, **stars):
    rows = (f"{subject},{count}" for subject, count in stars.items())
    return write(folder, "subject,stars", *rows, name="cg")


def events(folder, **stars):
    rated = [event("cg.rating", s, id=f"{s}{count}", stars=count) for s, count in stars.items()]
    return write_lines(folder / "cg", rated)


@pytest.fixture
def rated(universe):
    universe.send(company("A", 5, 5, 5), company("B", 5, 5, 5))
    return universe


@pytest.mark.parametrize("file", [table, events])
@pytest.mark.parametrize("settle", [True, False])
def test_each_undo_takes_back_only_what_its_delivery_applied(rated, tmp_path, file, settle):
    publish(rated, file(tmp_path, A=4, B=4), settle)
    publish(rated, file(tmp_path, A=4, B=1), settle)
    publish(rated, file(tmp_path, A=4, B=1), settle)
    assert (take_back(rated, "cg"), g(rated), g(rated, "B")) == (0, G[4], G[1])
    assert (take_back(rated, "cg"), g(rated), g(rated, "B")) == (1, G[4], G[4])
    assert (take_back(rated, "cg"), g(rated), g(rated, "B")) == (2, G[None], G[None])
    with pytest.raises(EsgError, match="already undone"):
        take_back(rated, "cg")


@pytest.mark.parametrize("file", [table, events])
def test_a_file_applies_again_after_each_undo_but_only_once(rated, tmp_path, file):
    for _ in range(3):
        publish(rated, file(tmp_path, A=5))
        assert g(rated) == G[5]
        take_back(rated, "cg")
        rated.send(event("cg.rating", "A", stars=1))
    publish(rated, file(tmp_path, A=5))
    rated.send(event("cg.rating", "A", stars=4))
    publish(rated, file(tmp_path, A=5))
    assert (g(rated), rated.dead()) == (G[4], [])


@pytest.mark.parametrize("file", [table, events])
def test_a_later_file_that_repeated_an_undone_row_applies_it(rated, tmp_path, file):
    publish(rated, file(tmp_path, A=5))
    publish(rated, file(tmp_path, A=5, B=4))
    take_back(rated, listing.recent(rated.store)[-1].id)
    assert (g(rated), g(rated, "B")) == (G[None], G[4])
    publish(rated, file(tmp_path, A=5, B=4))
    assert g(rated) == G[5]


def test_a_file_with_its_own_retraction_is_undone_and_sent_again_as_a_whole(rated, tmp_path):
    own = [case("A", id="x"), event("event.retracted"), event("cg.rating", "B", stars=5)]
    own[1]["data"] = {"source": "test", "id": "x"}
    before = rated.latest("score")["A"]
    publish(rated, write_lines(tmp_path / "mixed", own))
    alerts = len(rated.signals("alert"))
    assert take_back(rated, "mixed") == 3
    assert (rated.latest("score")["A"], len(rated.signals("alert"))) == (before, alerts)
    publish(rated, tmp_path / "mixed")
    assert (rated.latest("score")["A"], g(rated, "B")) == (before, G[5])


def test_an_event_with_an_odd_extension_is_undone_and_sent_again(rated, tmp_path):
    file = write_lines(tmp_path / "odd", event("cg.rating", "A", stars=5) | {"row": float("nan")})
    publish(rated, file)
    assert (take_back(rated, "odd"), g(rated)) == (1, G[None])
    publish(rated, file)
    assert g(rated) == G[5]


@pytest.mark.parametrize("undone", ["cg", "list"])
def test_a_fact_that_matching_moved_is_undone_and_sent_again(universe, tmp_path, undone):
    publish(universe, write(tmp_path, "isin,stars", "TH0268010Z03,5", name="cg"))
    publish(universe, write(tmp_path, f"{MSCI},ISIN", "Air,A,TH,X,5,5,5,TH0268010Z03", name="list"))
    assert g(universe) == G[5]
    take_back(universe, undone)
    assert g(universe) == (G[None] if undone == "cg" else None)
    publish(universe, tmp_path / undone)
    assert (g(universe), universe.dead()) == (G[5], [])


def test_an_interrupted_undo_is_finished_by_the_next(rated, tmp_path):
    publish(rated, table(tmp_path, A=1))
    publish(rated, table(tmp_path, A=5, B=5))

    def one_then_killed(items, _size):
        yield items[:1]
        raise KeyboardInterrupt

    with patch.object(undo, "batched", one_then_killed), pytest.raises(KeyboardInterrupt):
        take_back(rated, "cg")
    assert listing.detail(rated.store, "cg").delivery.undone.finished is False
    assert (take_back(rated, "cg"), g(rated), g(rated, "B")) == (1, G[1], G[None])


def test_an_undo_that_would_leave_a_contradiction_sends_nothing(rated, tmp_path):
    publish(rated, write_lines(tmp_path / "p", event("policy.changed", weights={"g_max": 0.8})))
    rated.send(event("policy.changed", weights={"g_min": 0.7}))
    with pytest.raises(EsgError, match=r"nothing was undone.*contradict"):
        take_back(rated, "p")
    assert rated.dead() == []


def test_other_senders_entries_between_a_deliverys_parts_are_left_alone(rated):
    outgoing = deliveries.Outgoing(
        rated.store, deliveries.DeliveryOrigin("publish", "ann", "", "cg")
    )
    outgoing.add([encode(event("cg.rating", "A", stars=1))])
    rated.add(event("cg.rating", "B", stars=4))
    outgoing.add([encode(event("cg.rating", "A", stars=5)), b"{oops"])
    rated.settle()
    [one] = listing.recent(rated.store)
    assert (one.file, one.moved.applied, one.moved.refused, one.moved.scores_moved) == (
        None,
        2,
        1,
        1,
    )
    assert (take_back(rated, "cg"), g(rated), g(rated, "B")) == (2, G[None], G[4])


def test_an_archived_delivery_is_listed_and_undone(tmp_path):
    universe = DrainedUniverse(fakeredis.FakeRedis(protocol=2), archive_dir=tmp_path / "archive")
    universe.send(company("A", 5, 5, 5))
    publish(universe, table(tmp_path, A=5))
    publish(universe, write_lines(tmp_path / "later", company("B", 5, 5, 5)))
    moved = retention.retain(universe.store, 0)
    assert (moved["deliveries"], moved["events"]) == (1, 4)
    assert listing.recent(universe.store)[1].moved.scores_moved == 1
    assert (take_back(universe, "cg"), g(universe)) == (1, G[None])
