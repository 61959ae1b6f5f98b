"""The rules of the best-in-class screen."""

from tests.support.events import company, event
from worker.reports.desk.reading import read
from worker.reports.desk.screen import screen


def selected(universe, *arguments, **options):
    found = read(universe.store, screen, *arguments, **options).companies
    return [one.company for one in found if one.outcome == "selected"]


def test_the_share_is_rounded_up_and_ties_are_all_in(market):
    assert selected(market, 0.2) == ["TOP"]
    assert selected(market, 0.21) == ["TOP", "GOOD"]
    market.send(company("TWIN", 8, 8, 8))
    assert selected(market, 0.25) == ["TOP", "GOOD", "TWIN"]
    assert [one.rank for one in read(market.store, screen).companies] == [1, 2, 2, 4, 5, 6]


def test_unlisted_companies_can_be_left_out_of_the_ranking(market):
    market.send([event("company.updated", name, listed=True) for name in ("MID", "LOW")])
    assert selected(market, 0.5, listed_only=True) == ["MID"]


def test_excluded_and_inheriting_companies_take_no_place(market):
    market.send(
        event("screening.changed", "TOP", rule="coal", active=True, reason="New mine"),
        event("company.updated", "CHILD", parent="GOOD", sector="Banks", market="TH"),
    )
    found = {one.company: one for one in read(market.store, screen, 0.25).companies}
    assert selected(market, 0.25) == ["GOOD"]
    assert (found["GOOD"].ranked, found["CHILD"].outcome) == (4, "inherited")
    assert (found["TOP"].rank, found["TOP"].note) == (None, "coal: New mine")


def test_a_tiny_sector_must_meet_the_cut_off_of_its_own_market(market):
    market.send(
        company("LONE", 5, 5, 5, sector="Steel"),
        company("STAR", 10, 10, 10, sector="Solar"),
        company("ABROAD", 3, 3, 3, market="SG"),
    )
    assert selected(market, 0.2) == ["ABROAD", "TOP", "STAR"]
    assert selected(market, 0.2, sector="steel") == []
    assert selected(market, 0.2, sector="steel", smallest_sector=1) == ["LONE"]
