"""Finds the field of a plain table that each header means, however people write it."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from worker.feeds.cells import dates, units
from worker.feeds.cells.sheet import Header
from worker.feeds.cells.words import fold
from worker.feeds.mapping import schemas

_PILLARS = {
    "e": "environment; environmental; e score; environmental score; สิ่งแวดล้อม; คะแนนสิ่งแวดล้อม",
    "s": "social; s score; social score; สังคม; คะแนนสังคม",
    "g": "governance; g score; governance score; ธรรมาภิบาล; บรรษัทภิบาล; คะแนนธรรมาภิบาล",
}
_REASON = "rationale; justification; เหตุผล"
_CURRENCY = "ccy; สกุลเงิน"
_MATURITY = "maturity date; matures; years to maturity; วันครบกำหนด; วันครบกำหนดไถ่ถอน; อายุคงเหลือ"
# By event type and field: other headers that mean the field.
_SPELLINGS: dict[str, dict[str, str]] = {
    "esg.company.updated": {
        "sector": "หมวดธุรกิจ",
        "parent": "parent company; parent ticker; parent id; บริษัทแม่",
        "listed": "is listed; จดทะเบียน",
        "market_cap_usd": "market capitalisation usd; market capitalization usd; mkt cap usd",
    },
    "esg.company.merged": {
        "into": "merged into; survivor; surviving company; successor; acquirer; ควบรวมกับ",
    },
    "esg.sector.weights": {
        "e": "e weight; weight e; environmental weight; environmental; environment; สิ่งแวดล้อม",
        "s": "s weight; weight s; social weight; social; สังคม",
        "g": "g weight; weight g; governance weight; governance; ธรรมาภิบาล; บรรษัทภิบาล",
        "committee_e": "committee e weight",
    },
    "esg.vendor.score": {
        **_PILLARS,
        "vendor": "provider; data provider; ผู้ประเมิน",
        "reviewed": "last reviewed; last review; review date; reviewed on; วันที่ทบทวน",
    },
    "esg.cg.rating": {
        "stars": "star; cg stars; cg rating; cg score; cg; cgr; cgr score; cg level; iod rating; "
        "rating; ระดับ; ระดับ cg; คะแนน cg; ดาว; จำนวนดาว; ผลการประเมิน",
    },
    "esg.governance.analysis": {
        "score": "governance analysis; analysis; analysis score; คะแนนวิเคราะห์ธรรมาภิบาล",
    },
    "esg.controversy.alert": {
        "case_id": "case; case no; case number; case ref; รหัสกรณี; เลขที่กรณี",
        "pillar": "เสาหลัก; ด้าน; มิติ",
        "severity": "ความรุนแรง; ระดับความรุนแรง",
        "structural": "เชิงโครงสร้าง",
        "status": "case status; สถานะ",
        "headline": "title; หัวข้อข่าว; พาดหัว",
        "positive": "good news; positive news; ข่าวดี",
    },
    "esg.score.overridden": {
        **_PILLARS,
        "reason": _REASON,
        "by": "approved by; overridden by; approver; analyst; ผู้อนุมัติ; โดย",
        "until": "valid until; expires; expiry; expiry date; end date; ถึงวันที่; วันหมดอายุ",
    },
    "esg.screening.changed": {
        "rule": "screening rule; exclusion rule; เกณฑ์",
        "active": "excluded",
        "reason": _REASON,
    },
    "esg.equity.valuation": {
        "wacc": "cost of capital; ต้นทุนเงินทุน; ต้นทุนเงินทุนถัวเฉลี่ย; อัตราคิดลด",
        "growth": "terminal growth; terminal growth rate; growth rate; long term growth; "
        "lt growth; perpetual growth; perpetuity growth; terminal g; tgr; อัตราการเติบโต; "
        "อัตราเติบโต; อัตราการเติบโตระยะยาว; อัตราเติบโตระยะยาว; การเติบโตระยะยาว",
        "target_price": "price target; tp; fair value; ราคาเป้าหมาย; ราคาเหมาะสม; มูลค่าเหมาะสม",
        "cash_flows": "fcf; fcff; free cash flow; free cash flows; cash flow; กระแสเงินสด; "
        "กระแสเงินสดอิสระ",
        "net_debt": "หนี้สินสุทธิ; หนี้สุทธิ",
        "shares": "shares outstanding; outstanding shares; number of shares; no of shares; "
        "share count; diluted shares; จำนวนหุ้น",
        "currency": _CURRENCY,
    },
    "esg.credit.assessment": {
        "business_profile": "สถานะทางธุรกิจ",
        "financial_profile": "สถานะทางการเงิน",
        "support": "การสนับสนุน",
        "management_quality": "คุณภาพผู้บริหาร; คุณภาพการบริหาร",
        "financial_policy": "นโยบายการเงิน; นโยบายทางการเงิน",
    },
    "esg.bond.updated": {
        "issuer": "issuer ticker; ผู้ออก; ผู้ออกตราสาร",
        "rating": "credit rating; อันดับเครดิต; อันดับความน่าเชื่อถือ",
        "maturity": _MATURITY,
        "spread_bps": "credit spread bps; ส่วนต่าง bps; ส่วนชดเชยความเสี่ยง bps",
    },
    "esg.green.bond": {"currency": _CURRENCY, "maturity": _MATURITY},
    "esg.event.retracted": {"id": "event id", "source": "event source", "reason": _REASON},
    # A column named `type` says what kind of table it is.
    "esg.fact.cleared": {"type": "fact"},
}
# One item of a list, as in "FCF 2027E", "FY27 FCF" or "กระแสเงินสด ปี 2570".
_PLACE = r"(?:FY|Y|Year|ปี(?:ที่)?)? ?(?:พ\.?ศ\.?)? ?(?P<place>\d{4}|\d\d?)[EF]?"
_ITEMS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (rf"(?P<label>\D+?)[ _.(]*{_PLACE}\)?", rf"{_PLACE}[ _]+(?P<label>\D+)")
]


class Meaning(NamedTuple):
    """The field that a header stands for, with the scale and the currency that it states."""

    header: str
    field: schemas.Field
    # The factor by which the column's values are multiplied.
    times: float = 1
    currency: str | None = None


def meanings(event_type: str, header: Header) -> dict[str, Meaning]:
    """The column for each field, by dotted name. A header with the field's own name wins."""
    named = [name for name in header.names if name and fold(name) != "subject"]
    found = {}
    for name in named:
        if field := schemas.locate(event_type, name):
            # A place in a list may be a year of the Buddhist era.
            path = tuple(dates.common_year(s) if isinstance(s, int) else s for s in field.path)
            found[field.name] = Meaning(name, field._replace(path=path))
    taken = {meaning.header for meaning in found.values()}
    others = filter(None, (_meaning(event_type, name) for name in named if name not in taken))
    order = list(spellings(event_type))
    for meaning in sorted(others, key=lambda one: _rank(order, one.header)):
        found.setdefault(meaning.field.name, meaning)
    return found


@cache
def spellings(event_type: str) -> dict[str, str]:
    """The field that each folded spelling means, in order of preference."""
    listed = _SPELLINGS.get(event_type, {}).items()
    return {fold(spelling): name for name, others in listed for spelling in others.split(";")}


def _rank(order: list[str], header: str) -> int:
    label = fold(units.split(header).label)
    return order.index(label) if label in order else -1


@lru_cache(maxsize=4096)
def _meaning(event_type: str, header: str) -> Meaning | None:
    label, currency, scale, rate = units.split(header)
    # Some fields have their unit in their name.
    if currency == "USD" and (field := _locate(event_type, f"{label} usd")):
        return Meaning(header, field, scale)
    if rate and (field := _locate(event_type, f"{label} bps")):
        return Meaning(header, field, 100 if rate == "%" else 1)
    if not (field := _locate(event_type, label) or _item(event_type, label)):
        return None
    if field.kind == "fraction" and rate == "bps":
        return Meaning(header, field, 1e-4)
    if field.kind not in ("number", "list"):
        return Meaning(header, field) if scale == 1 and not currency and rate != "bps" else None
    if rate or (currency and field.name.endswith("_usd") and currency != "USD"):
        return None
    return Meaning(header, field, scale, currency)


def _locate(event_type: str, label: str) -> schemas.Field | None:
    return schemas.locate(event_type, spellings(event_type).get(fold(label), label))


def _item(event_type: str, label: str) -> schemas.Field | None:
    for match in filter(None, (pattern.fullmatch(label) for pattern in _ITEMS)):
        whole = _locate(event_type, match["label"])
        if whole and whole.kind == "list":
            place = dates.common_year(int(match["place"]))
            return schemas.locate(event_type, f"{whole.name}.{place}")
    return None
