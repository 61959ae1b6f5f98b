"""Explain, history and verify show what was taken back."""

from tests.audit.test_as_of import retraction
from tests.support.events import case, company, event
from worker.audit.explain import explain
from worker.audit.history import history
from worker.audit.verify import verify
from worker.cli.commands.history import _why
from worker.reports.text.derivations import lines


def text(universe, subject, **options):
    shown = "\n".join(lines(explain(universe.store, subject, **options), full=False))
    return " ".join(shown.replace("│", " ").split())


def test_a_retraction_is_shown_with_its_target_and_reason(universe):
    slip = event("vendor.score", "B", id="slip", time="2026-02-01", vendor="msci", e=0.2)
    universe.send(company("A", 5, 5, 5), company("B", 2, 2, 2))
    assert "Taken back" not in text(universe, "B")
    universe.send(slip)
    universe.send(retraction(slip, id="undo", time="2026-02-02", reason="a slipped decimal"))

    shown = text(universe, "B")
    assert "Retracted vendor.score: e 0.2, vendor msci [event slip from test, 2026-02-01]" in shown
    assert "Reason: a slipped decimal [event undo from test, 2026-02-02]" in shown
    last = history(universe.store, "A", ["score"])[-1]
    assert _why(last) == (
        "<- retraction (test undo) of vendor.score of B (test slip): a slipped decimal"
    )
    assert last.causes[0].retracts.time == "2026-02-01T00:00:00.000Z"
    checked = verify(universe.store)
    assert (checked.differences, checked.retracted) == ([], 1)


def test_a_row_that_is_left_empty_is_still_shown(universe):
    scandal, rating = case("A", id="scandal"), event("cg.rating", "A", time="2026-01-01", stars=4)
    filing = event("lseg.categories", "A", fiscal_year=2025, scores={"emissions": 50})
    universe.send(company("A", 5, 5, 5), scandal, rating, filing)
    assert universe.dead() == []
    universe.send(retraction(scandal), retraction(filing))
    universe.send(event("fact.cleared", "A", id="gone", time="2026-03-01", type="esg.cg.rating"))

    shown = text(universe, "A")
    assert "Retracted controversy.alert: case_id c1" in shown
    assert "Retracted lseg.categories" in shown
    assert "Reason: no reason was given" in shown
    assert "Cleared: esg.cg.rating [event gone from test, 2026-03-01]" in shown
    assert _why(history(universe.store, "A", ["score"])[-1]) == "<- cg.rating cleared (test gone)"


def test_past_scores_are_readable_and_statements_are_not_printed(universe):
    universe.send(company("A", 5, 5, 5), case("A", time="2026-02-01"))
    universe.send(event("vendor.score", "A", vendor="msci", time="2026-03-01", s=4.5))
    nodes = list(explain(universe.store, "A", ["score"], full=True)[0].tree.walk())
    assert [n.name for n in nodes if n.name.startswith(("statements", "history:"))] == []
    assert "s (2026-01-01 5, 2026-03-01 4.5)" in text(universe, "A")
    # With key issues, the past is read from the statements themselves.
    issues = {"board": {"weight": 0.3}}
    universe.send(event("vendor.score", "A", vendor="msci", time="2026-03-02", key_issues=issues))
    assert "s 4.5, vendor msci [event" in (shown := text(universe, "A"))
    assert "e 5, g 5, s 5, vendor msci [event" in shown
