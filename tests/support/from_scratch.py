"""Delivers a mix of events as badly as it may be, and compares every stream with the references."""

from tests.reference import gpf, green, lseg, msci, vigeo
from tests.reference.facts import Log
from tests.reference.portfolios import expected_portfolios
from tests.support.notices import assert_notices_are_the_crossings
from tests.support.universe import content
from tests.support.vendor_blocks import with_flags

_GREEN_SCORES = ("green_score", "issuer_score", "impact_score", "governance_score")
_PER_MILLION = "annual_tonnes_per_usd_million"


def deliver(universe, mix, batches, check, chance=0.2):
    """Each batch lands in one of three processes with a cache of its own, or in a new one.

    `check` runs after a batch by `chance`, and after the last.
    """
    processes = [universe.new_process(batch_size=size) for size in (3, 7, 1000)]
    log = []
    for batch in batches:
        universe.drainer = mix.pick([*processes, *processes, universe.new_process()])
        universe.add(batch)
        universe.settle()
        log += batch
        if mix.random.random() < chance or batch is batches[-1]:
            check(universe, log)
    universe.assert_queues_are_sound()
    assert_notices_are_the_crossings(universe)
    assert universe.dead() == []


def alerts(universe):
    return [(signal["subject"], content(signal)) for signal in universe.signals("alert")]


def assert_every_stream_matches(universe, events):
    expected, bonds = gpf.expected_signals(events), green.expected_signals(events)
    latest = universe.latest("green-bond")
    log = Log(events)
    assert {latest[isin]["status"] for isin in latest.keys() - bonds.keys()} <= {"removed"}
    for isin, (wanted, maturity) in bonds.items():
        if isin in latest or wanted["status"] == "scored":
            assert green.stated(latest[isin]) == wanted, (isin, latest[isin], wanted)
        credit = expected["credit"].get(log.survivor(wanted.get("issuer")), {})
        if wanted["status"] == "scored" and "bonds" in credit:
            _list_green_bond(log, credit, isin, wanted, maturity)
    portfolios = expected_portfolios(events, expected, bonds)
    gpf.assert_matches(universe, events, expected | {"portfolio": portfolios})
    assert_vendors_match(universe, events)


def assert_vendors_match(universe, events):
    log, latest = Log(events), universe.latest("vendor")
    rated, in_dispute = lseg.blocks(log), gpf.disputed(log)
    names = log.subjects("company.updated")
    assert {latest[name]["status"] for name in latest.keys() - set(names)} <= {"removed"}
    for name in names:
        signal = latest.get(name, {"flags": []})
        for vendor, reference in (("msci", msci), ("vigeo", vigeo)):
            wanted = None if log.company(name)["removed"] else reference.block(log, name)
            assert with_flags(signal, vendor) == wanted, (vendor, name)
        block, flags = rated.get(name, (None, set()))
        assert signal.get("lseg") == block, name
        assert {flag for flag in signal["flags"] if flag.startswith("lseg_")} == flags, name
        assert ("vendors_disagree" in signal["flags"]) == (name in in_dispute), name


def _list_green_bond(log, credit, isin, bond, maturity):
    listed = {entry["id"]: entry for entry in credit["bonds"]}
    day = None if maturity == "perpetual" else maturity
    if gpf.has_matured(
        log, (log.newest("bond.updated", isin) or {"maturity": day}).get("maturity")
    ):
        return
    listed.setdefault(isin, {"id": isin, "rating": None, "maturity": day, "spread_bps": None})
    listed[isin]["green"] = {name: bond.get(name) for name in _GREEN_SCORES}
    listed[isin]["green"][_PER_MILLION] = bond.get("avoided", {}).get(_PER_MILLION)
    credit["bonds"] = [listed[name] for name in sorted(listed)]
