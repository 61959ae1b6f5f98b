"""The headers of a table of holdings, in order of preference."""

from worker.feeds.cells.sheet import ANY_UNIT


def _spellings(listed: str, ending: str = "") -> tuple[str, ...]:
    return tuple(spelling.strip() + ending for spelling in listed.split(";"))


PORTFOLIO = _spellings(
    "Portfolio; Portfolio ID; Portfolio Name; Fund; Fund Name; Fund Ticker; พอร์ต; ชื่อพอร์ต; "
    "กองทุน; ชื่อกองทุน"
)
DATE = _spellings("Time; As of; As of Date; Date; วันที่; ณ วันที่", ANY_UNIT)
EXACT_ID = _spellings("Holding; Security ID")
TICKER = _spellings(
    "Ticker; Symbol; Holding Ticker; Issuer Ticker; Stock; ชื่อย่อ; ชื่อย่อหลักทรัพย์; หลักทรัพย์; "
    "หุ้น; ชื่อหุ้น; ชื่อหลักทรัพย์"
)
NAME = _spellings(
    "Name; Security Name; Holding Name; Holdings; Company; Company Name; Description; Security; "
    "ชื่อ; ชื่อบริษัท; รายการ"
)
MARKET = _spellings("Market; Country; ตลาด")
LOCATION = "Location"
ASSET_CLASS = _spellings(
    "Asset Class; Asset Type; Security Type; Type of Security; Instrument Type; Class of Shares; "
    "Type; ประเภท; ประเภทสินทรัพย์"
)
CURRENCY = _spellings("Currency; Ccy; สกุลเงิน")
WEIGHT = _spellings(
    "Weight; Portfolio Weight; Weighting; Market Weight; % of Fund; % of Funds; % of Net Assets; "
    "% Net Assets; Percent of Fund; % of NAV; % NAV; % of Portfolio; น้ำหนัก; สัดส่วน; "
    "สัดส่วนการลงทุน",
    ANY_UNIT,
)
VALUE = _spellings(
    "Market Value; Mkt Value; MV; Value; มูลค่าตลาด; มูลค่า; มูลค่าเงินลงทุน; มูลค่ายุติธรรม", ANY_UNIT
)
VALUE_USD = _spellings("Value USD; Market Value USD")
NOMINAL = _spellings("Nominal; Face Value; Par Value", ANY_UNIT)
NOMINAL_USD = _spellings("Nominal USD; Face Value USD; Par Value USD")
SHARES = _spellings(
    "Shares; Shares Held; Quantity; Qty; Units; Number of Shares; จำนวนหุ้น; จำนวนหน่วย; จำนวน",
    ANY_UNIT,
)
PRICE = _spellings(
    "Price; Market Price; Last Price; Close; Closing Price; ราคา; ราคาตลาด; ราคาปิด", ANY_UNIT
)
PORTFOLIO_VALUE = _spellings("Portfolio Value; NAV", ANY_UNIT)
PORTFOLIO_VALUE_USD = _spellings("Portfolio Value USD; NAV USD")
