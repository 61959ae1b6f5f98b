import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random
from threading import Barrier

import pytest
from msgspec import json

from messages import SIGNAL_TYPES
from messages.fields import VENDOR_SCALES, Scale
from messages.policy import Policy
from tests.support import lseg_events as lseg
from tests.support import paper
from tests.support.events import case, company, event
from tests.support.portfolio_mix import EVERY_MIX, WholeMix
from tests.support.universe import DrainedUniverse
from worker.audit.explain import UnknownSubject, explain
from worker.audit.tracing import Tracer
from worker.formulas.steps import STEPS, enable_recording
from worker.methodologies.explaining.nodes import EventOrigin, Threshold
from worker.methodologies.gpf.formulas import valuation
from worker.reports.text.derivations import lines
from worker.store.store import Store


def nodes(store, subject, name, **options):
    trees = (explanation.tree for explanation in explain(store, subject, **options))
    return [node for tree in trees for node in tree.walk() if node.name == name]


def policy(node):
    return {parameter.path: parameter.value for parameter in node.policy}


def text(store, subject):
    return "\n".join(lines(explain(store, subject), full=False))


def test_ss_has_every_figure_of_tables_4_to_8(universe):
    universe.send(paper.three_companies())

    def step(name):
        return nodes(universe.store, "SS", name)

    e, s = step("rescale")
    assert e.inputs == {"score": 5.5, "deduction": 0, "lowest": 1.4, "floor": 4}
    assert e.value == pytest.approx((5.5 - 1.4) / (10 - 1.4) * 6 + 4)
    assert (s.inputs["score"], s.inputs["lowest"], s.value) == (3.1, 3.1, 4)
    [g] = step("governance")
    assert g.inputs == {"vendor_g": 5.4, "deduction": 0, "analysis": 7, "cg_rating": 6.5}
    assert list(policy(g).values()) == [0.6, 0.3, 0.1]
    [weight] = step("governance_weight")
    assert weight.inputs == {"vendor_g": 0.21, "multiplier": 1.3, "lowest": 0.35, "highest": 0.65}
    [total] = step("esg")
    assert total.inputs["weights"] == pytest.approx({"e": 0.05, "s": 0.6, "g": 0.35})
    assert total.value == pytest.approx(0.05 * 6.8605 + 0.6 * 4 + 0.35 * 5.99, abs=1e-4)
    assert step("discount_rule")[0].value == {"risk": "moderate_high", "adjustment_bps": 25}
    [price] = step("repriced_target")
    assert price.inputs == {"price": 46, "growth": 0.0453, "wacc": 0.0766, "adjusted_wacc": 0.0791}
    assert round(price.value, 1) == 42.6


def test_a_result_that_equals_a_parameter_is_not_called_policy(universe):
    universe.send(company("LOW", 1, 1, 5), company("HIGH", 9, 9, 5))
    assert [policy(n) for n in nodes(universe.store, "LOW", "rescale")] == [
        {"rescale.floor": 4}
    ] * 2
    assert nodes(universe.store, "LOW", "esg")[0].policy == []


def test_each_field_names_the_event_that_stated_it(universe):
    universe.send(event("company.updated", "A", sector="Banks", market="TH"))
    first = {"id": "jan", "source": "msci", "time": "2026-01-01", "vendor": "msci"}
    second = first | {"id": "feb", "time": "2026-02-01"}
    universe.send(event("vendor.score", "A", e=1, s=2, g=3, **first))
    universe.send(event("vendor.score", "A", s=6, **second))
    stated = nodes(universe.store, "A", "stated:msci", streams=["score"])
    assert [(node.event, node.value) for node in stated] == [
        (EventOrigin("msci", "jan", "2026-01-01T00:00:00.000Z"), {"e": 1, "g": 3}),
        (EventOrigin("msci", "feb", "2026-02-01T00:00:00.000Z"), {"s": 6}),
    ]


def test_it_names_who_sets_the_minimum_and_counts_a_crowd(universe):
    crowd = [company(f"Z{number}", 9, 2, 5) for number in range(30)]
    universe.send(company("A", 5, 5, 5), company("LOW", 1, 8, 5), crowd)
    [lowest] = nodes(universe.store, "A", "lowest-e")
    assert (lowest.key, lowest.value, lowest.event.source) == ("LOW", 1, "test")
    *named, rest = nodes(universe.store, "A", "lowest-s")
    assert (len(named), rest.kind, rest.value) == (3, "more", 27)
    assert len(nodes(universe.store, "A", "lowest-s", full=True)) == 30


def test_the_minimum_names_its_event_on_a_scale_where_lower_is_better(universe, monkeypatch):
    monkeypatch.setitem(VENDOR_SCALES, "msci", Scale(worst=10, best=0))
    universe.send(company("A", 5, 5, 5), company("RISKY", 9, 1, 5))
    [lowest] = nodes(universe.store, "A", "lowest-e")
    assert (lowest.key, lowest.value, lowest.event.source) == ("RISKY", 1, "test")


def test_it_gives_the_distance_to_each_threshold(universe):
    universe.send(paper.three_companies())
    [gg] = explain(universe.store, "GG", ["valuation"])
    assert gg.thresholds == [
        Threshold(5.9, -0.1, "moderate_high", 25),
        Threshold(8.1, 2.1, "low", -25),
    ]
    assert "a rise of 1.2 to a published ESG of 6.0" in text(universe.store, "SS")


def test_a_changed_parameter_names_its_event_and_a_default_its_source(universe):
    change = event("policy.changed", id="ic-7", time="2026-03-01", weights={"g_max": 0.5})
    universe.send(company("A", 5, 5, 5), change)
    [weight] = nodes(universe.store, "A", "governance_weight")
    multiplier, _, highest = weight.policy
    assert (multiplier.source, multiplier.set_by) == ("GPF, section 3 D", None)
    assert (highest.value, highest.input, highest.set_by.id) == (0.5, "highest", "ic-7")


def test_defaults_are_shown_where_they_are_used(universe):
    universe.send(company("A", 5, 5, 5), case("A", headline="one\n\x1b[2Jtwo"))
    [deduction] = nodes(universe.store, "A", "unpriced")
    assert deduction.value["deduction"] == pytest.approx(0.4 * 3)
    assert policy(nodes(universe.store, "A", "deductions")[0])["controversy.default_share"] == 0.4
    shown = text(universe.store, "A")
    assert "policy weights: fallback = (e 0.333333" in shown
    assert "the other weights are scaled up" in shown
    assert r"one\n\x1b[2Jtwo" in shown


def test_a_company_without_a_score_is_told_why(universe):
    screened = event("screening.changed", "B", rule="gambling", active=True, reason="Casinos")
    universe.send(event("company.updated", "A", market="TH"), company("B", 5, 5, 5), screened)
    [only] = explain(universe.store, "A")
    assert (only.published, list(only.flags)) == (None, ["no_sector", "no_vendor_score"])
    assert "reason Casinos" in text(universe.store, "B")


def test_each_lseg_measure_shows_its_percentile(universe):
    """LSEG's own examples: the best of 11 numbers, and one of 5 Yes among 12."""
    catalogue = (
        lseg.defined("z_co2", "emissions", polarity="negative"),
        lseg.defined("a_policy", "emissions", "yes_no"),
    )
    universe.send(*catalogue, [lseg.listed(f"C{n}") for n in range(12)])
    universe.send([lseg.measures(f"C{n}", z_co2=n + 1, a_policy=n < 5) for n in range(11)])
    universe.send(lseg.measures("C11", a_policy=False))
    [place] = nodes(universe.store, "C0", "lseg-place")
    assert {node.key: node.value for node in place.children} == {
        "z_co2": {"percentile": pytest.approx(0.954545), "among": 11},
        "a_policy": {"percentile": pytest.approx(0.791667), "among": 12},
    }
    assert place.value["sum"] == pytest.approx(0.954545 + 0.791667)


def test_an_unknown_subject_is_an_error_with_a_hint(universe):
    universe.send(company("PTTEP", 5, 5, 5))
    with pytest.raises(UnknownSubject, match="no signal for 'pttep'; close to it: PTTEP"):
        explain(universe.store, "pttep")


def test_an_altered_row_is_pointed_out(universe):
    universe.send(paper.three_companies())
    row = universe.client.hget("esg:default:state:score", "SS")
    universe.client.hset("esg:default:state:score", "SS", row.replace(b"4.8", b"7.8"))
    assert not any(found.agrees for found in explain(universe.store, "SS", ["score", "valuation"]))
    assert "differs from this calculation" in text(universe.store, "SS")


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(EVERY_MIX)))
def test_every_signal_of_a_mix_is_explained_and_agrees(real_client, seed, kind):
    mix, universe = kind(Random(seed)), DrainedUniverse(real_client)
    universe.send(mix.delivered(mix.events(150)))
    for stream in SIGNAL_TYPES.keys() - {"alert", "notice"}:
        for subject, content in universe.latest(stream).items():
            [found] = explain(universe.store, subject, [stream])
            assert (found.content, found.agrees) == (content, True)
            assert None not in found.flags.values(), found.flags
            assert json.encode(found)
            assert list(lines([found], full=False))
            [whole] = explain(universe.store, subject, [stream], full=True)
            assert whole.agrees
            assert "more" not in {node.kind for node in whole.tree.walk()}


def test_it_reads_one_commit_though_a_worker_commits_between_any_two_reads(universe):
    universe.send(company("A", 5, 5, 5), company("B", 1, 1, 5))
    scores = iter(range(101, 500))

    class Busy(Store):
        def fetch(self, table, keys):
            universe.send(event("vendor.score", "B", vendor="msci", e=next(scores) / 100))
            return super().fetch(table, keys)

    score, *others = explain(Busy(universe.client, "default"), "A")
    assert all(found.agrees for found in (score, *others))
    [lowest] = (node for node in score.tree.walk() if node.name == "lowest-e")
    assert lowest.value > 1
    assert score.content == universe.latest("score")["A"]


def test_a_process_runs_the_bare_formulas_until_it_explains():
    program = """
import fakeredis, tasks
from tests.support import paper
from tests.support.universe import DrainedUniverse
from worker.audit.explain import explain
from worker.formulas.steps import STEPS
from worker.methodologies.gpf.formulas import scores

universe = DrainedUniverse(fakeredis.FakeRedis(protocol=2))
universe.send(paper.three_companies())
print(scores.rescale in STEPS)
explain(universe.store, "SS")
print(scores.rescale in STEPS)
"""
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=root, text=True)
    assert printed.split()[-2:] == ["True", "False"]


def test_two_threads_record_only_their_own_steps():
    enable_recording()
    together = Barrier(2, timeout=30)

    def rule(_view, wacc):
        for bps in (25, 50):
            together.wait()
            valuation.adjusted_rate(wacc, bps)
        together.wait()

    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda wacc: Tracer(None, Policy()).run(rule, wacc), (0.07, 0.09))
    results = [[call.result for call in run.inner] for run in runs]
    assert results == [pytest.approx([0.0725, 0.075]), pytest.approx([0.0925, 0.095])]


def test_no_rule_calls_a_step_in_a_way_that_is_not_recorded(universe):
    """The profiler is the independent witness: it sees who really calls each formula."""
    mix = WholeMix(Random(3))
    enable_recording()
    formulas, callers = {function.__code__ for function in STEPS}, set()

    def watch(frame, kind, _):
        if kind == "call" and frame.f_code in formulas:
            callers.add(frame.f_back.f_globals["__name__"])

    events, before = mix.events(150), sys.getprofile()
    sys.setprofile(watch)
    try:
        universe.send(events)
    finally:
        sys.setprofile(before)
    assert callers == {"worker.formulas.steps"}
