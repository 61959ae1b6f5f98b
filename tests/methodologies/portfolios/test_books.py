"""Books of holdings as funds keep and publish them."""

import tomllib
from pathlib import Path

import pytest

from messages.errors import EsgError
from tests.support import paper
from tests.support.events import company
from tests.support.files import publish, read, write
from worker.engine.state import State
from worker.methodologies.portfolios.layouts import columns
from worker.methodologies.portfolios.rules.books import HOLDINGS, Aside


@pytest.fixture
def load(universe, tmp_path):
    """Send a table. Give one portfolio's signal and its stored book."""
    universe.send(paper.three_companies())  # GG has ESG 6.0, SS 4.8 and BB 4.1.

    def send(*lines, portfolio="Core"):
        assert not publish(universe, write(tmp_path, *lines, name="Core.csv"))
        assert universe.reasons() == []
        book = State(universe.store).get(HOLDINGS, portfolio).value
        return universe.latest("portfolio")[portfolio], book

    return send


@pytest.mark.parametrize(
    "lines",
    [
        ("Portfolio,Ticker,Shares,Market value (THB)", 'Core,GG,5,"45,000,000"', "Core,SS,5,5e6"),
        ("Ticker,Market value (THB m)", "GG,40", "SS,5", "GG,5", "Total,50"),
        ("Ticker,Shares ('000),Price,Currency", "GG,1000,45,Baht", "SS,500,10,THB"),
        ("กองทุน,หลักทรัพย์,จำนวนหุ้น,ราคา (บาท)", "Core,GG,1000000,45", "Core,SS,500000,10"),
        ("Ticker,Weight,NAV (THB m)", "GG,90,50", "SS,10,50"),
        ("ชื่อย่อ,มูลค่าตลาด (ล้านบาท),%NAV", "GG,45,90", "SS,5,10"),
    ],
)
def test_holdings_in_baht(load, lines):
    signal, book = load(*lines)
    assert signal["esg"] == 5.88  # 0.9 × 6.0 + 0.1 × 4.8
    assert (book.currency, book.total, book.positions["GG"].value) == ("THB", 50e6, 45e6)


def test_cash_derivatives_and_shorts_are_set_aside_and_stay_with_the_book(load):
    rows = ["Green,GG,105", "Sugar,SS,15", "Deposits,-,1", "Unsettled trades,CASH,-4"]
    signal, book = load("Name,Ticker,Weight (%)", *rows, "Index future,S50H26,-7", "Brown,BB,-10")
    assert (signal["esg"], signal["holdings"]) == (5.85, 2)  # (105 × 6.0 + 15 × 4.8) / 120
    assert signal["flags"] == ["lines_set_aside", "short_positions"]
    assert [line.kind for line in book.set_aside] == ["cash", "cash", "derivative", "short"]
    assert book.set_aside[-1] == Aside("BB Brown", "short", -0.1, None)
    assert load("Ticker,Weight (%)", "GG,100")[0]["flags"] == []


def test_headings_and_subtotals_are_not_holdings(load):
    rows = [
        "Equities,,",
        "Green,GG,95",
        "Total equities,,95",
        "Deposits,,5",
        "Net asset value,,100",
    ]
    _, book = load("Name,Ticker,Weight (%)", *rows)
    assert (list(book.positions), [line.name for line in book.set_aside]) == (["GG"], ["Deposits"])


def test_a_company_named_like_a_derivative_is_held(load):
    _, book = load("Name,Ticker,Weight (%)", "Future Cash PCL,GG,100")
    assert (list(book.positions), book.set_aside) == (["GG"], ())


def test_a_published_list_with_titles_and_a_disclaimer(tmp_path):
    titles = ["Mock 50 ETF", 'Inception Date,"Mar 26, 2008"', 'Fund Holdings as of,"Mar 16, 2026"']
    header = "Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Price,Location,Currency"
    rows = [f'T{n},Firm {n},Energy,Equity,"1,000.00",0.50,2.00,Thailand,USD' for n in range(199)]
    cash = 'THB,THB CASH,Cash and/or Derivatives,Cash,"1,000.00",0.50,3.00,European Union,USD'
    closing = ["\xa0", '"The content here is owned by its publisher.\nIt may change, at any time."']
    result = read(write(tmp_path, *titles, " ", header, *rows, cash, *closing), portfolio="Index")
    [event] = result.events
    assert (event["subject"], event["time"][:10], result.problems) == ("Index", "2026-03-16", [])
    assert event["data"]["holdings"][0] == {"id": "T0", "weight": 0.005, "value": 1000}
    assert (event["data"]["currency"], len(event["data"]["set_aside"])) == ("USD", 1)


@pytest.mark.parametrize(
    "lines",
    [
        (
            "Fund Name:,Mock ETF",
            "Holdings:,As of 16-Mar-2026",
            "Name,Ticker,Identifier,SEDOL,Weight,Sector,Shares Held,Local Currency",
            *("A INC,A,1,1,99.5,-,10,USD", "US DOLLAR,-,2,-,0.5,-,10,USD"),
        ),
        (
            "Fund Ticker,Holding Ticker,Shares/Par Value,MarketValue,Weight,Name,Class of Shares",
            *("MOCK,A ,10,995,99.5,A Inc,Common Stock", "MOCK,-CASH-,5,5,0.5,Cash,Currency"),
        ),
        (
            ",SEDOL,HOLDINGS,TICKER,% OF FUNDS*,COUNTRY,MARKET VALUE*,SHARES",
            *(",1,A Inc.,A,99.5%,TH,$995.00,10", ",2,Cash,,<0.01%,,$5.00,1"),
        ),
        (
            "date,fund,company,ticker,cusip,shares,market value ($),weight (%)",
            *("03/16/2026,MOCK,A INC,A,1,10,$995,99.5%", "03/16/2026,MOCK,MM FUND,,2,5,$5,0.5%"),
            "Investors should consider the risks with care. " * 3,
        ),
    ],
)
def test_other_publishers_forms(tmp_path, lines):
    result = read(write(tmp_path, *lines))
    [event] = result.events
    [held] = event["data"]["holdings"]
    assert (held["id"], held["weight"], len(event["data"]["set_aside"])) == ("A", 0.995, 1)


def test_values_in_several_currencies_are_never_added(tmp_path):
    result = read(write(tmp_path, "Ticker,Market value,Currency", "A,10,THB", "B,10,USD"))
    assert (result.events, "expected one currency" in result.problems[0].cause) == ([], True)
    file = write(tmp_path, "Ticker,Market value,Currency,Weight", "A,10,THB,3%", "B,10,USD,97%")
    held = [{"id": "A", "weight": 0.03}, {"id": "B", "weight": 0.97}]
    assert read(file).data() == {"file": {"holdings": held}}


def test_an_option_gives_the_currency(tmp_path):
    file = write(tmp_path, "Ticker,Market value", "A,10")
    assert any("--currency" in note for note in read(file).notes)
    assert read(file, currency="thb").data()["file"]["currency"] == "THB"
    with pytest.raises(EsgError, match="--currency: expected an ISO 4217"):
        read(file, currency="dollars")


def test_a_book_of_cash_alone_closes_no_portfolio(tmp_path):
    result = read(write(tmp_path, "Name,Ticker,Weight (%)", "Deposits,,100"))
    assert (result.events, "not set aside" in result.problems[0].cause) == ([], True)


def test_a_valuation_with_shares_and_a_price_is_no_portfolio(tmp_path):
    header = "Ticker,Price,WACC,Growth,FCF 2027,Net debt,Shares"
    [event] = read(write(tmp_path, header, "A,30,8%,2%,100,300,50")).events
    assert event["type"] == "esg.equity.valuation"


@pytest.mark.parametrize(
    "line", ["Cash,", "CASH,Cash at bank", "Cash & equivalents,", "THB,THB cash", "เงินสด,"]
)
def test_cash_in_place_of_a_ticker_is_set_aside(load, line):
    signal, book = load("Ticker,Name,Weight (%)", "GG,Green,90", f"{line},10")
    assert (list(book.positions), signal["coverage"]) == (["GG"], 1)
    assert [(aside.kind, aside.weight) for aside in book.set_aside] == [("cash", 0.1)]


def test_a_company_whose_ticker_is_cash_is_held(load, universe):
    assert list(load("Ticker,Name,Weight (%)", "CASH,Path Financial,100")[1].positions) == ["CASH"]
    universe.send(company("CASH", 5, 5, 5))
    assert list(load("Ticker,Weight (%)", "CASH,90", "GG,10")[1].positions) == ["CASH", "GG"]


def test_totals_below_a_disclaimer_are_not_holdings(load):
    closing = ["", "Holdings are subject to change.", "Total investments,100", "Net assets,100"]
    assert list(load("Ticker,Weight (%)", "GG,100", *closing)[1].positions) == ["GG"]


def test_the_layouts_are_recognised_by_the_headers_that_they_read():
    folder = Path(columns.__file__).parent
    several, one = (
        tomllib.loads((folder / f"{name}.toml").read_text("utf-8"))
        for name in ("holdings", "fund_holdings")
    )
    securities = {*columns.EXACT_ID, *columns.TICKER, "ISIN", "Security"}
    amounts = {*columns.WEIGHT, *columns.VALUE}
    sizes, portfolios = amounts | {*columns.SHARES}, {*columns.PORTFOLIO}
    assert list(map(set, several["detect"])) == [portfolios, securities, sizes]
    assert list(map(set, one["detect"])) == [securities, sizes, amounts | {*columns.PRICE}]
    assert tuple(several["subject"]) == columns.PORTFOLIO
    assert portfolios <= set(one["unless"])
    assert tuple(several["time"]) == tuple(one["time"]) == columns.DATE
