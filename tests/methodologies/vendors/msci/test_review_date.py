"""The dates of MSCI's export: which is the review, and which the event's time."""

import pytest

from tests.support.files import read, write

HEADER = (
    "ISSUER_NAME,ISSUER_TICKER,ISSUER_CNTRY_DOMICILE,ENVIRONMENTAL_PILLAR_SCORE,SOCIAL_PILLAR_SCORE,"
    "GOVERNANCE_PILLAR_SCORE,IVA_RATING_DATE,LAST_SCORE_UPDATE_DATE,AS_OF_DATE"
)


@pytest.mark.parametrize(
    ("dates", "reviewed", "time"),
    [
        ("20250304,20250910.0,20260101", "2025-03-04", "2025-09-10"),
        ("20250304,20250110,20260101", "2025-03-04", "2025-03-04"),
        ("20250304,,20260101", "2025-03-04", "2025-03-04"),
        (",20250910,20260101", None, "2025-09-10"),
        (",,20260101", None, "2026-01-01"),
    ],
)
def test_the_rating_date_is_the_review_and_never_after_the_event(tmp_path, dates, reviewed, time):
    events = read(write(tmp_path, HEADER, f"Teak Power,TEAK,TH,5,6,7,{dates}")).events
    [score] = [event for event in events if event["type"] == "esg.vendor.score"]
    assert (score["data"].get("reviewed"), score["time"][:10]) == (reviewed, time)
