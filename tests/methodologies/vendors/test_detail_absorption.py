"""Whatever form a vendor's figures take, they absorb a case only as far as they have priced it."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import pytest

from tests.support.events import case, event, flatten, retraction
from tests.support.lseg_events import categories, listed
from tests.support.universe import DrainedUniverse
from worker.audit.explain import explain

FIRST, CASE, LATER, LAST = "2024-01-01", "2024-03-02", "2024-04-01", "2024-05-01"
WATER, CARBON = "water_stress", "carbon_emissions"


class Form(NamedTuple):
    """`figures` takes a level out of 100 and a time. `read` takes the latest signals."""

    figures: Callable
    issues: tuple
    setup: tuple = ()
    read: Callable = lambda universe: universe.latest("score")["A"]["e"]


def stated(vendor, time, **data):
    return event("vendor.score", "A", time=time, vendor=vendor, **data)


def issues(water, carbon):
    return {WATER: {"weight": 0.2, "score": water}, CARBON: {"weight": 0.1, "score": carbon}}


def built(level, time):
    return stated("msci", time, s=5, g=5, key_issues=issues(level / 10, level / 10))


def assessed(water, time):
    criteria = {"water": water, "social_dialogue": {"score": 50}, "lobbying": {"score": 50}}
    return event("vigeo.assessment", "A", time=time, framework="food", criteria=criteria)


def dimensions(level):
    names = "visibility exhaustiveness ownership means coverage scope kpis controversy_management"
    return dict.fromkeys(names.split(), level) | {"stakeholder_feedback": level // 3}


def counted(level, time):
    counts = {"strikes": (100 - level) // 8}
    return event("lseg.controversies", "A", time=time, fiscal_year=2023, counts=counts)


def lseg(universe):
    return universe.latest("vendor")["A"]["lseg"]


def esgc(universe):
    return lseg(universe)["esgc"]


COMPUTED = (event("msci.issue", "A", time=FIRST, key_issue=WATER, exposure=5, management=6),)
WEIGHTS = {name: {"weight": 1} for name in ("water", "social_dialogue", "lobbying")}
FRAMEWORK = (event("vigeo.framework", "food", time=FIRST, criteria=WEIGHTS),)
FORMS = {
    "msci built": Form(built, (WATER,)),
    "msci built and computed": Form(built, (WATER, CARBON), COMPUTED),
    "msci moved": Form(lambda x, t: stated("msci", t, e=x / 10, s=5, g=5), (WATER,), COMPUTED),
    "msci moved, two cases": Form(
        lambda x, t: stated("msci", t, e=x / 10, s=5, g=5, key_issues=issues(x / 10, x / 10)),
        (WATER, CARBON),
        COMPUTED,
    ),
    "msci pillar alone refreshed": Form(
        lambda x, t: stated("msci", t, e=x / 10, s=5, g=5),
        (WATER, None),
        (*COMPUTED, stated("msci", FIRST, key_issues=issues(8, 8))),
    ),
    "vigeo score": Form(lambda x, t: assessed({"score": x}, t), (WATER,), FRAMEWORK),
    "vigeo dimensions": Form(lambda x, t: assessed(dimensions(x), t), (WATER, None), FRAMEWORK),
    "vigeo pillar": Form(lambda x, t: assessed({"score": x}, t), (None,), FRAMEWORK),
    "lseg score": Form(
        lambda x, t: categories("A", 95, 2023, time=t, controversies=x), (WATER,), read=esgc
    ),
    "lseg counts": Form(
        counted,
        (WATER, None),
        (categories("A", 95, 2023),),
        lambda u: -sum(lseg(u)["cases"].values()),
    ),
    "lseg esgc": Form(
        lambda x, t: stated("lseg", t, e=95, s=95, g=95, esg=95, esgc=x), (WATER,), read=esgc
    ),
}


class Scandal:
    """A company that was rated at `level`, and then had cases that lowered it to `lowered`."""

    def __init__(self, universe, form, random):
        self.universe, self.form, self.random = universe, form, random
        self.level = random.randint(76, 92)
        self.start = [listed("A", market="SG"), *form.setup, form.figures(self.level, FIRST)]
        severities = ("severe", "very_severe")
        self.cases = [
            case("A", str(issue), pillar="e", severity=random.choice(severities), time=CASE)
            for issue in form.issues
        ]
        for alert, issue in zip(self.cases, form.issues, strict=True):
            alert["data"] |= {"key_issue": issue} if issue else {}
        self.clean, self.lowered = self.after(self.start), self.after(self.cases)
        assert self.lowered < self.clean

    def after(self, *events):
        self.universe.send(*events)
        assert self.universe.dead() == []
        return self.form.read(self.universe)


@pytest.fixture(params=FORMS)
def scandal(request, universe):
    return Scandal(universe, FORMS[request.param], Random(request.node.name))


def test_a_refresh_or_a_corrected_typo_absorbs_nothing(scandal):
    figures, level = scandal.form.figures, scandal.level
    assert scandal.universe.send(figures(level, LATER)) == {}
    for time in (LATER, LAST):
        scandal.after(figures(scandal.random.randint(1, 40), LATER))
        assert scandal.after(figures(level, time)) == scandal.lowered


def test_a_downgrade_never_raises_the_score_and_a_deep_one_counts(scandal):
    level, seen = scandal.level, [scandal.lowered]
    for day, step in enumerate([*(scandal.random.randint(1, 6) for _ in range(6)), 35], 1):
        level -= step
        seen.append(scandal.after(scandal.form.figures(level, f"2024-04-0{day}")))
    assert seen == sorted(seen, reverse=True)
    assert seen[-1] < scandal.lowered


def test_order_of_arrival_and_retracted_events_leave_no_trace(scandal):
    figures, universe = scandal.form.figures, scandal.universe
    refresh, wrong = figures(scandal.level - 4, LATER), figures(20, "2024-02-01")
    scandal.after(refresh)
    events = list(flatten([scandal.start, scandal.cases, refresh, wrong, retraction(wrong)]))
    scandal.random.shuffle(events)
    other = DrainedUniverse(universe.client, "other")
    for one in events:
        other.send(one)
    for stream in ("score", "vendor"):
        assert other.latest(stream) == universe.latest(stream)
    assert scandal.after(retraction(refresh)) == scandal.lowered
    assert scandal.after([retraction(one) for one in scandal.cases]) == scandal.clean


def test_an_unchanged_figure_absorbs_a_case_by_policy_or_after_a_review(scandal):
    form = scandal.form
    refresh = form.figures(scandal.level, LATER)
    vendor = refresh["data"].get("vendor") or refresh["type"].split(".")[1]
    scandal.after(refresh)
    for absorbing in (
        event("policy.changed", controversy={"absorption": "any_newer"}),
        form.figures(scandal.level, "2025-03-02"),
        stated(vendor, LATER, reviewed=LATER),
    ):
        after = scandal.after(absorbing)
        # A computed issue bears its case whatever the vendor does, so not all comes back.
        assert after > scandal.lowered if COMPUTED[0] in form.setup else after == scandal.clean
        assert scandal.after(retraction(absorbing)) == scandal.lowered


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("msci built", "fallen by 0.2, which absorbs part"),
        ("msci moved", "fallen by 0.2, which absorbs part"),
        ("vigeo score", "fallen by 2, which absorbs part"),
        ("lseg score", "A case came after LSEG's last review"),
        ("lseg counts", "Cases that LSEG has not counted"),
        ("lseg esgc", "LSEG's own ESGC score after cases"),
    ],
)
def test_explain_says_what_was_absorbed(universe, name, words):
    scandal = Scandal(universe, FORMS[name], Random(0))
    scandal.after(scandal.form.figures(scandal.level - 2, LATER))
    found = explain(universe.store, "A")
    assert all(one.agrees for one in found)
    assert any(words in node.title for one in found for node in one.tree.walk())


def stand_in(figures, priority=3):
    return figures | {"esgpriority": priority}


def undated(figures):
    return {name: value for name, value in figures.items() if name != "time"}


@pytest.mark.parametrize("level", [40, 80])
@pytest.mark.parametrize(
    ("time", "sent"), [(FIRST, dict), (LAST, dict), (FIRST, undated)], ids=["old", "new", "undated"]
)
@pytest.mark.parametrize("name", FORMS)
def test_figures_with_a_priority_leave_no_trace_once_the_real_ones_come(
    universe, name, time, sent, level
):
    form, never = FORMS[name], DrainedUniverse(universe.client, "never")
    recent = {} if sent is undated else {"time": CASE}
    cases = [
        case("A", str(issue), pillar="e", **recent, **({"key_issue": issue} if issue else {}))
        for issue in form.issues
    ]
    universe.send(stand_in(form.figures(level, time)))
    for one in (universe, never):
        one.send(listed("A", market="SG"), *form.setup, cases, sent(form.figures(80, LATER)))
    universe.send(stand_in(form.figures(10, LAST), 9))
    assert universe.dead() == []
    for stream in ("score", "vendor"):
        assert universe.latest(stream) == never.latest(stream)


@pytest.mark.parametrize("name", [name for name in FORMS if name != "lseg counts"])
def test_figures_with_a_priority_absorb_only_the_cases_before_the_review_period(universe, name):
    form = FORMS[name]._replace(figures=lambda x, time: stand_in(FORMS[name].figures(x, time)))
    scandal = Scandal(universe, form, Random(name))
    universe.send(retraction(scandal.start[-1]))
    assert scandal.after(form.figures(scandal.level, LATER)) == scandal.lowered
    if name != "msci pillar alone refreshed":  # its real key issues are older
        assert scandal.after(form.figures(scandal.level, "2025-03-02")) > scandal.lowered
