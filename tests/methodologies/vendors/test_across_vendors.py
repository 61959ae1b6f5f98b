"""Falling back from one vendor to the next, flagging their disagreement, and adding a fourth."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.events import company, event, write_lines
from tests.support.lseg_events import categories, listed
from tests.support.processes import ROOT, environment


def rated(name, vendor, score):
    return event("vendor.score", name, vendor=vendor, e=score, s=score, g=score)


def flagged(universe, stream):
    return {name for name, s in universe.latest(stream).items() if "vendors_disagree" in s["flags"]}


@pytest.fixture
def agreed(universe):
    """MSCI and LSEG put eight companies in the same order."""
    universe.send([[company(f"C{n}", n, n, n), rated(f"C{n}", "lseg", 10 * n)] for n in range(8)])
    return universe


def test_the_score_falls_back_in_policy_order_and_returns(universe):
    def source(*events):
        signal = universe.send(*events)["score", "A"]
        return signal["vendor"], signal["g"], "fallback_vendor" in signal["flags"]

    assert source(listed("A"), rated("A", "vigeo", 30)) == ("vigeo", 3, True)
    assert source(categories("A", 60)) == ("lseg", 6, True)
    assert source(rated("A", "msci", 9)) == ("msci", 9, False)
    assert source(rated("A", "msci", None)) == ("lseg", 6, True)
    assert source(event("policy.changed", vendors={"order": ["vigeo"]})) == ("vigeo", 3, False)


def test_a_gap_above_the_threshold_is_flagged_and_no_peer_is_signalled(agreed):
    agreed.send(rated("C1", "lseg", 55))  # four places of eight: exactly at the threshold
    assert flagged(agreed, "vendor") == set()
    signals = agreed.send(rated("C1", "lseg", 65))
    assert set(signals) == {("score", "C1"), ("vendor", "C1")}
    assert flagged(agreed, "vendor") == flagged(agreed, "score") == {"C1"}
    agreed.send(rated("C1", "msci", 6.5))
    assert flagged(agreed, "vendor") == flagged(agreed, "score") == set()


def test_a_peer_that_widens_the_gap_raises_the_flag(agreed):
    agreed.send(rated("C1", "lseg", 55))
    signals = agreed.send(rated("C6", "lseg", 52))
    assert set(signals) == {("vendor", "C6"), ("vendor", "C1"), ("score", "C1")}
    assert flagged(agreed, "score") == {"C1"}


@pytest.mark.parametrize("change", [{"disagreement_above": 1}, {"disagreement_min_peers": 9}])
def test_the_policy_can_withdraw_the_flag(agreed, change):
    agreed.send(rated("C0", "lseg", 99))
    assert flagged(agreed, "score") == {"C0"}
    agreed.send(event("policy.changed", vendors=change))
    assert flagged(agreed, "vendor") == flagged(agreed, "score") == set()


def test_a_company_that_moves_market_leaves_the_comparison(agreed):
    agreed.send(rated("C0", "lseg", 99))
    assert flagged(agreed, "vendor") == {"C0"}
    agreed.send(event("company.updated", "C0", market="SG"))
    assert flagged(agreed, "vendor") == flagged(agreed, "score") == set()


def test_companies_that_only_one_vendor_covers_move_no_percentile(agreed):
    agreed.send([company(f"X{n}", 9, 9, 9) for n in range(40)])
    assert "comparison" not in agreed.recomputed
    assert flagged(agreed, "score") == set()


def test_a_universe_with_one_vendor_compares_nothing(universe):
    universe.send([company(f"C{n}", n, n, n) for n in range(8)])
    assert not [node for node in universe.recomputed if re.match("opinions|comparison|lseg", node)]


def test_a_fourth_vendor_is_the_module_and_registration_in_the_manual(tmp_path):
    for package in ("messages", "worker"):
        shutil.copytree(ROOT / package, tmp_path / package)
    manual = (ROOT / "docs/methods/vendors.md").read_text()
    [module] = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    folder = tmp_path / "worker/methodologies/vendors/acme"
    folder.mkdir(exist_ok=True)
    (folder / "__init__.py").touch()
    (folder / "rules.py").write_text(module)
    [diff] = re.findall(r"```diff\n(.*?)```", manual, re.DOTALL)
    heading, context, added = diff.splitlines()
    path = tmp_path / heading.removeprefix("@@ ")
    path.write_text(path.read_text().replace(context[1:], f"{context[1:]}\n{added[1:]}"))
    # Acme's scale is one of risk, so it sees the least risk where MSCI sees the worst company.
    events = [[company(f"C{n}", n, n, n), rated(f"C{n}", "acme", n)] for n in range(5)]
    events += [listed("B"), rated("B", "acme", 1), rated("B", "acme", None)]
    write_lines(tmp_path / "events.jsonl", events, listed("A"), rated("A", "acme", 1))

    command = [sys.executable, "-m", "worker.cli", "score", "events.jsonl", "--json"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    signals = {
        (s["type"], s["subject"]): s["data"] for s in map(json.loads, done.stdout.splitlines())
    }
    score = signals["esg.signal.score", "A"]
    assert (score["vendor"], score["g"]) == ("acme", 8)
    assert signals["esg.signal.vendor", "A"]["acme"] == {"e": 1, "s": 1, "g": 1}
    assert ("esg.signal.vendor", "B") not in signals
    assert "vendors_disagree" in signals["esg.signal.score", "C0"]["flags"]
