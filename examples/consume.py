"""Keeps each company's discount-rate adjustment in SQLite: the current ones, then every change."""

import os
import sqlite3

from esg_signals import Signal, ValuationSignal
from esg_signals.client import Client

database = sqlite3.connect("adjustments.db")
database.execute("CREATE TABLE IF NOT EXISTS adjustment (company PRIMARY KEY, version, bps)")


def store(signal: Signal) -> None:
    assert isinstance(signal.data, ValuationSignal)
    # Comparing versions makes a repeat harmless. A withdrawn result has null figures.
    with database:
        database.execute(
            "INSERT INTO adjustment VALUES (?, ?, ?) ON CONFLICT (company) DO UPDATE "
            "SET version = excluded.version, bps = excluded.bps WHERE excluded.version > version",
            (signal.subject, signal.data.version, signal.data.adjustment_bps),
        )
    print(signal.subject, signal.data.status, signal.data.adjustment_bps, flush=True)


with Client(os.environ["ESG_REDIS_URL"]) as client:
    client.consume("valuation", store, group="adjustments")
