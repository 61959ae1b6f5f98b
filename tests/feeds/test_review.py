"""A ticker match must be plausible by name, and a person decides the doubtful ones."""

import csv
from itertools import permutations

import pytest

from messages.errors import EsgError
from tests.support.events import event
from tests.support.files import MSCI, publish, read, write
from worker.feeds.matching import names, review
from worker.feeds.matching.evidence import Authority, Description, judge

LIST = "Symbol,Company,Market,Industry,Sector"
WHARF = "OW,OLD WHARF OUTLET PUBLIC COMPANY LIMITED,SET,Services,Commerce"
THAI_WHARF = "OW,บริษัท ท่าเรือเก่า จำกัด (มหาชน),SET,Services,Commerce"
EITHER_ORDER = pytest.mark.parametrize("list_first", [True, False])


def governance(universe):
    scores = universe.latest("score").items()
    return {subject: data["g"] for subject, data in scores if data["status"] == "scored"}


def rating(folder, g, name="OPTIWAVE"):
    return write(folder, MSCI, f"{name},OW,TH,Electronic Equipment,5,5,{g}", name="msci.csv")


def load(universe, folder, listing, list_first, name="OPTIWAVE"):
    files = [write(folder, LIST, listing, name="list.csv"), rating(folder, 4, name)]
    for file in files if list_first else files[::-1]:
        assert publish(universe, file) == []


def decide(universe, subject, company, same):
    review.decide(universe.store, subject, company, same=same, by="Ann", reason="checked")
    universe.settle()
    assert universe.dead() == []


@pytest.mark.parametrize(
    ("one", "other", "verdict"),
    [
        ("Teak Energy PCL", "TEAK ENERGY PUBLIC COMPANY LIMITED", "agreed"),
        ("บมจ. สักทอง", "บริษัท สักทอง จำกัด (มหาชน)", "agreed"),
        ("Société Teak S.A.", "SOCIETE TEAK", "agreed"),
        ("TEAK ELEC PWR", "Teak Electric Power Co., Ltd.", "agreed"),
        ("TEAKWOOD NON-VOTING DR PCL", "Teak Wood PCL", "agreed"),
        ("Teak PCL", "Teak Treasury Center Co Ltd", "doubtful"),
        ("Teak Foods PCL", "Teak Shipping PCL", "doubtful"),
        ("Thai Oak PCL", "Thai Semiconductor PCL", "refused"),
        ("Reed Public Company Limited", "Moss Public Company Limited", "refused"),
        ("บริษัท สักทอง จำกัด (มหาชน)", "Golden Teak PCL", "unchecked"),
        ("บริษัท สักทอง จำกัด (มหาชน)", "Golden Teak", "unchecked"),
        ("บริษัท สักทอง จำกัด (มหาชน)", "Golden Teak Inc.", "doubtful"),
    ],
)
def test_names_are_judged_without_legal_forms_and_never_across_scripts(one, other, verdict):
    pair = [Description(name, None, name, Authority.TICKER) for name in (one, other)]
    assert judge(*pair, "XX").verdict == judge(*pair[::-1], "XX").verdict == verdict


@EITHER_ORDER
def test_a_clear_mismatch_is_a_separate_issuer(universe, tmp_path, list_first):
    universe.add(event("screening.changed", "OW", rule="arms", active=True))
    for _ in range(2):
        load(universe, tmp_path, WHARF, list_first)
        assert governance(universe) == {"TH:OPTIWAVE": 4}
    assert universe.latest("score")["OW"]["status"] == "excluded"
    assert set(read(write(tmp_path, "ticker,stars", "OW,5"), universe.store).data()) == {"OW"}
    [match] = review.matches(universe.store)
    assert (match.verdict, match.held, match.is_open) == ("refused", False, False)


@EITHER_ORDER
def test_a_doubtful_row_is_held_and_follows_each_decision(universe, tmp_path, list_first):
    load(universe, tmp_path, THAI_WHARF, list_first)
    [match] = review.matches(universe.store)
    assert (match.subject, match.company, match.held) == ("TH:OPTIWAVE", "OW", True)
    assert "Commerce" in match.evidence
    assert governance(universe) == {}

    decide(universe, "TH:OPTIWAVE", "OW", True)
    assert governance(universe) == {"OW": 4}
    publish(universe, write(tmp_path, LIST, THAI_WHARF, name="list.csv"))
    publish(universe, rating(tmp_path, 6))
    assert governance(universe) == {"OW": 6}

    decide(universe, "TH:OPTIWAVE", "OW", False)
    assert governance(universe) == {"TH:OPTIWAVE": 6}
    publish(universe, rating(tmp_path, 7))
    assert governance(universe) == {"TH:OPTIWAVE": 7}

    decide(universe, "TH:OPTIWAVE", "OW", True)
    assert governance(universe) == {"OW": 7}
    [match] = review.matches(universe.store)
    assert (match.decision.same, match.decision.by, match.is_open) == (True, "Ann", False)


@EITHER_ORDER
def test_a_plain_tables_name_is_checked_too(universe, tmp_path, list_first):
    files = [
        write(tmp_path, LIST, WHARF, name="list.csv"),
        write(tmp_path, "ticker,name,rule,active", "OW,Optiwave,arms,yes"),
    ]
    for file in files if list_first else files[::-1]:
        publish(universe, file)
    assert universe.latest("score").get("OW", {}).get("status") != "excluded"
    decide(universe, "TH:Optiwave", "OW", True)
    assert universe.latest("score")["OW"]["status"] == "excluded"


def test_a_held_issuer_found_to_be_another_counts_for_itself(universe, tmp_path):
    load(universe, tmp_path, THAI_WHARF, True)
    decide(universe, "TH:OPTIWAVE", "OW", False)
    assert governance(universe) == {"TH:OPTIWAVE": 4}


def test_a_decision_sent_as_an_event_is_carried_out_with_the_next_table(universe, tmp_path):
    load(universe, tmp_path, THAI_WHARF, True)
    universe.send(event("match.decided", "TH:OPTIWAVE", company="OW", same=True, by="Ann"))
    publish(universe, write(tmp_path, "ticker,stars", "REED,5"))
    assert governance(universe) == {"OW": 4}


@EITHER_ORDER
def test_a_name_alone_suggests_and_a_decision_links(universe, tmp_path, list_first):
    listing = write(tmp_path, LIST, WHARF, name="list.csv")
    unlisted = write(tmp_path, MSCI, "Old Wharf Outlet PCL,,TH,Retail,5,5,4")
    for file in (listing, unlisted) if list_first else (unlisted, listing):
        publish(universe, file)
    subject = "TH:Old Wharf Outlet PCL"
    assert governance(universe) == {subject: 4}
    [match] = review.matches(universe.store)
    assert (match.subject, match.company, match.verdict) == (subject, "OW", "suggested")
    decide(universe, subject, "OW", True)
    publish(universe, write(tmp_path, MSCI, "Old Wharf Outlet PCL,,TH,Retail,5,5,5"))
    assert governance(universe) == {"OW": 5}
    decide(universe, subject, "OW", False)
    assert governance(universe) == {subject: 5}


def test_a_plain_row_with_only_a_name_waits_for_a_decision(universe, tmp_path):
    publish(universe, write(tmp_path, MSCI, "Teak PCL,TEAK,TH,X,5,5,4"))
    publish(universe, write(tmp_path, "name,stars", "TEAK Public Company Limited,5"))
    [match] = review.matches(universe.store)
    assert (match.held, governance(universe)) == (True, {"TEAK": 4})
    decide(universe, match.subject, "TEAK", True)
    assert governance(universe) == {"TEAK": 4.9}  # (0.6 × 4 + 0.1 × 10) / 0.7
    publish(universe, write(tmp_path, "name,stars", "Teak PCL,4"))
    decide(universe, match.subject, "TEAK", False)
    assert governance(universe) == {"TEAK": 4}


def test_a_decision_that_cannot_hold_is_refused_and_logs_nothing(universe, tmp_path):
    load(universe, tmp_path, THAI_WHARF, True)
    length = universe.client.xlen("esg:default:events")
    for pair, cause in [
        (("TH:OPTIWAV", "OW"), "no company has the subject"),
        (("OW", "OW"), "two different"),
        (("OW", "TH:OPTIWAVE"), "name TH:OPTIWAVE first"),
    ]:
        with pytest.raises(EsgError, match=cause):
            decide(universe, *pair, True)
    assert universe.client.xlen("esg:default:events") == length


@pytest.mark.integration
def test_the_command_lists_and_decides(live, esg, tmp_path):
    esg("publish", write(tmp_path, LIST, THAI_WHARF), rating(tmp_path, 4), "--wait")
    assert "doubtful, held: TH:OPTIWAVE" in esg("review").stdout
    esg("review", "TH:OPTIWAVE", "--same", "--by", "Ann", "--wait")
    assert (governance(live), esg.json("review")) == ({"OW": 4}, [])
    [decided] = esg.json("review", "--all")
    assert decided["decision"]["by"] == "Ann"


@pytest.mark.integration
def test_undoing_a_file_takes_back_what_was_moved_by_it_or_from_it(live, esg, tmp_path):
    listing, rated = write(tmp_path, LIST, THAI_WHARF, name="list.csv"), rating(tmp_path, 4)
    esg("publish", rated, listing, "--wait")
    assert governance(live) == {}
    esg("undo", "list.csv", "--yes", "--wait")
    assert (governance(live), review.matches(live.store)) == ({"OW": 4}, [])
    esg("publish", listing, "--wait")
    assert governance(live) == {}
    esg("undo", "msci.csv", "--yes", "--wait")
    assert review.matches(live.store) == []
    esg("publish", rated, "--wait")
    esg("review", "TH:OPTIWAVE", "--same", "--wait")
    assert governance(live) == {"OW": 4}
    esg("undo", "msci.csv", "--yes", "--wait")
    assert (governance(live), live.dead()) == ({}, [])
    esg("verify")


def test_refinitivs_short_names_are_never_refused(shared_data):
    with (shared_data / "lseg-sectors.csv").open() as file:
        pairs = [(row["Name"], row["Company Common Name"]) for row in csv.DictReader(file)]
    assert len(pairs) == 60
    assert False not in {names.compare(*pair).agree for pair in pairs}


@pytest.mark.parametrize("order", list(permutations(["set-listed-th.xls", "msci-pillars.csv"])))
def test_the_real_lists_give_the_retailer_no_other_issuers_rating(offline, shared_data, order):
    printed = offline("score", *(shared_data / name for name in order), "-s", "score")
    scored = {line.split()[1] for line in printed.stdout.splitlines() if " ESG " in line}
    assert {"ADVANC", "PTT", "KBANK"} <= scored
    assert not {"FN", "TH:FABRINET"} & scored
    assert printed.stderr.count("esg review") == 1
