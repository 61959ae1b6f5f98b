"""Each file of a command is matched against what the files before it really sent."""

import json
from contextlib import closing, suppress

import pytest

from tests.support.files import MSCI, publish, write
from worker.deliveries.origins import origin_of
from worker.deliveries.sending import Sending, StoredChunk
from worker.feeds.delivery.feed import Feed
from worker.feeds.options import Options
from worker.feeds.rows import BadFile, Row
from worker.store.deliveries import Outgoing


def sent(store, paths):
    with closing(Sending(store, lambda _: None, lambda *_: None)) as sending:
        for name in map(str, paths):
            with suppress(BadFile):
                for item in sending.send(name, name, Options(), Outgoing(store, origin_of(name))):
                    yield from item.rows if isinstance(item, StoredChunk) else ()


def dry_run(store, paths):
    feed = Feed(store)
    for path in paths:
        with suppress(BadFile):
            yield from (item for item in feed.read(str(path)) if isinstance(item, Row))


@pytest.fixture(params=[sent, dry_run])
def command(request, universe, tmp_path):
    """Reads tables in one command, and gives their events."""

    def run(*tables):
        paths = [write(tmp_path, *lines, name=f"{n}.csv") for n, lines in enumerate(tables)]
        return [json.loads(row.event) for row in request.param(universe.store, paths)]

    return run


def refused_late(first_row):
    """A list of companies that is refused whole, by a cell far below its first row."""
    fillers = (f"F{number},Filler {number} PCL,TH,X," for number in range(300))
    header = "ticker,name,market,sector,market_cap_usd"
    return [header, first_row, *fillers, 'LAST,Last PCL,TH,X,"1,234"']


def test_a_refused_file_takes_no_ticker_from_a_company(universe, tmp_path, command):
    publish(universe, write(tmp_path, MSCI, "OPTIWAVE,OW,TH,Electronic Equipment,5,5,4"))
    events = command(refused_late("OW,Old Wharf Outlet PCL,TH,X,"), ["ticker,stars", "OW,4"])
    assert [(one["type"], one["subject"]) for one in events] == [("esg.cg.rating", "OW")]


def test_a_refused_file_brings_no_company(command):
    known = ["ticker,name,market,sector", "MOSS,Moss Bhd,MY,X"]
    ratings = ["ticker,governance analysis", "MOSS,4", "TEAK,5"]
    events = command(known, refused_late("TEAK,Teak Bhd,MY,X,"), ratings)
    assert [one["subject"] for one in events] == ["MY:MOSS", "MY:MOSS", "TEAK"]


def test_rows_that_contradict_each_other_bring_no_company(universe, tmp_path, command):
    isin = "TH9991010Z01"
    publish(universe, write(tmp_path, "isin,stars", f"{isin},3"))
    rows = [f"Teak Bhd,TEAK,MY,X,5,5,{g},{isin}" for g in (2, 8)]
    events = command([f"{MSCI},ISIN", *rows], ["ticker,governance analysis", "TEAK,5"])
    assert [one["subject"] for one in events] == ["TEAK"]


def test_a_table_of_mergers_counts_for_the_next_file(command):
    companies = [MSCI, "Reed PCL,REED,TH,X,5,5,2", "Teak PCL,TEAK,TH,Y,5,5,8"]
    renamed = [MSCI, "Teak PCL,REED,TH,Y,5,5,9"]
    events = command(companies, ["ticker,into", "REED,TEAK"], renamed)
    assert {one["subject"] for one in events if one["file"] == "2.csv"} == {"TEAK"}


def test_a_fact_with_nan_in_an_extension_moves_to_its_company(universe, tmp_path):
    isin = "TH9991010Z01"
    publish(universe, write(tmp_path, "isin,stars", f"{isin},3"))
    raw = (
        '{"specversion":"1.0","id":"1","source":"desk","type":"esg.governance.analysis",'
        f'"subject":"{isin}","data":{{"score":7}},"confidence":NaN}}'
    )
    universe.client.xadd(universe.store.streams.events, {"event": raw})
    companies = write(tmp_path, "ticker,isin,market,sector", f"TEAK,{isin},TH,X")
    moved = [json.loads(row.event) for row in sent(universe.store, [companies])]
    assert [one["data"] for one in moved if one["source"] == "desk"] == [{"score": 7}]
