"""Sends a controversy with the Python client. Sending it again changes nothing."""

import os

from esg_signals.client import Client

controversy = {
    "specversion": "1.0",
    "source": "news-desk",
    "id": "case-17-opened",
    "type": "esg.controversy.alert",
    "subject": "GG",
    "data": {"case_id": "17", "pillar": "s", "severity": "very_severe", "headline": "Data leak"},
}

with Client(os.environ["ESG_REDIS_URL"]) as client:
    print(*client.publish(controversy, patience=30))
