"""Headers as people write them."""

import pytest

from messages.errors import EsgError
from tests.support.files import read, write

TARGET = {"wacc": 0.0766, "growth": 0.03, "target_price": 46, "currency": "THB"}
MODEL = {"wacc": 0.08, "growth": 0.02, "cash_flows": [100, 110], "net_debt": 300, "shares": 50}
MILLIONS = MODEL | {"cash_flows": [4.1e6, 110e6], "net_debt": 3e8, "shares": 5e7, "currency": "THB"}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Ticker,WACC (%),Terminal growth,Target price (THB)", "A,7.66,3.0%,46.00", TARGET),
        ("Symbol,WACC [bps],LT growth %,TP (baht/share)", "A,766,3,46", TARGET),
        ("Ticker,WACC (%),Growth,TP (THB)", "A,\uff17.66,3%,46", TARGET),
        ("Stock,Cost of capital,Growth rate,Price target THB", "A,7.66%,3%,46", TARGET),
        ("หุ้น,อัตราคิดลด (ร้อยละ),อัตราการเติบโต (%),ราคาเป้าหมาย (บาท)", "A,7.66,3,46", TARGET),
        ("Ticker,WACC,Growth,FCF 2028,FCF 2027,Net debt,Shares", "A,8%,2%,110,100,300,50", MODEL),
        ("Ticker,WACC,TGR,FY27E FCF,FY28E FCF,Net debt,Shares", "A,8%,2%,100,110,300,50", MODEL),
        (
            "Ticker,WACC,Growth,FCF 2025A,FCF Y1,FCF Y2,Net debt,No. of shares",
            "A,8%,2%,7,100,110,300,50",
            MODEL,
        ),
        (
            "Ticker,WACC,Growth,FCF 2027 (THB m),FCF 2028 (THBm),Net debt (Bt bn),Shares ('000)",
            "A,8%,2%,4.1,110,0.3,50000",
            MILLIONS,
        ),
        (
            "ชื่อย่อ,WACC,อัตราการเติบโต,กระแสเงินสด ปี 2570 (ล้านบาท),กระแสเงินสด 2028 (ลบ.),"
            "หนี้สินสุทธิ (ล้านบาท),จำนวนหุ้น (ล้านหุ้น)",
            "A,8%,2%,4.1,110,300,50",
            MILLIONS,
        ),
        (
            "Ticker,WACC,Growth,Cash flows (THB m),Net debt (THB m),Shares",
            "A,8%,2%,4.1; 110,300,50000000",
            MILLIONS,
        ),
        (
            "Bond,Issuer,Credit rating,Maturity (years),Spread (bps)",
            "A,B,AA,3,85",
            {"issuer": "B", "rating": "AA", "maturity": 3, "spread_bps": 85},
        ),
        (
            "Ticker,Vendor,Environmental (0-100),Social score,G,Last reviewed (dd/mm/yyyy)",
            "A,LSEG,60,70,80,01/02/2569",
            {"vendor": "lseg", "e": 60, "s": 70, "g": 80, "reviewed": "2026-02-01"},
        ),
        (
            "หลักทรัพย์,รหัสกรณี,ด้าน,ความรุนแรง,ข่าวดี",
            "A,7,สังคม,รุนแรงมาก,ใช่",
            {"case_id": "7", "pillar": "s", "severity": "very_severe", "positive": True},
        ),
        (
            "Ticker,G,Reason,Approved by,Valid until",
            "A,4,Audit,Risk,31 Dec 2099",
            {"g": 4, "reason": "Audit", "by": "Risk", "until": "2099-12-31"},
        ),
        ("Ticker,Merged into", "A,B", {"into": "B"}),
        ("Ticker,Fact", "A,cg.rating", {"type": "esg.cg.rating"}),
    ],
)
def test_a_table_as_typed(tmp_path, header, row, expected):
    result = read(write(tmp_path, header, row))
    assert (result.problems, result.data()) == ([], {"A": expected})


def test_a_company_s_size_is_read_only_in_dollars(tmp_path):
    head = "subject,Sector,Parent company,Listed (Y/N),Market cap "
    data = read(write(tmp_path, head + "(USD bn)", "A,Banks,B,N,1.5")).data()["A"]
    assert (data["market_cap_usd"], data["parent"], data["listed"]) == (1.5e9, "B", False)
    result = read(write(tmp_path, head + "(THB bn)", "A,Banks,B,N,1.5"))
    assert "market_cap_usd" not in result.data()["A"]
    assert any("Market cap (THB bn)': ignored" in note for note in result.notes)


def test_brackets_that_hold_no_unit_make_another_column(tmp_path):
    file = write(tmp_path, "Ticker,WACC,Target price (old),Target price (THB)", "A,8%,40,46")
    assert read(file).data()["A"]["target_price"] == 46


def test_a_model_with_mixed_scales_or_currencies_is_refused(tmp_path):
    head, row = "Ticker,WACC,Growth,FCF 2027 (THB m),", "A,8%,2%,100,300,50"
    with pytest.raises(EsgError, match="'Net debt': it states no scale"):
        read(write(tmp_path, head + "Net debt,Shares (m)", row))
    assert read(write(tmp_path, head + "Net debt (m),Shares", row)).problems[0].column == "Shares"
    [problem] = read(write(tmp_path, head + "Net debt (USD m),Shares (m)", row)).problems
    assert "expected one currency" in problem.cause


def test_a_table_of_retractions(tmp_path):
    file = write(tmp_path, "Source,Event ID,Reason", "iod,007,Typo")
    [event] = read(file).events
    assert event["data"] == {"source": "iod", "id": "007", "reason": "Typo"}
