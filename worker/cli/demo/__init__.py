"""`esg demo`: a real server and worker, and a consumer that reads every figure off the queues."""

import tempfile
import textwrap
from pathlib import Path
from typing import Any

from msgspec import json

from messages.errors import EsgError
from messages.events import Event
from messages.streams import FIELD
from worker.cli.demo import events
from worker.cli.terminal import complain, print_json, print_table, say
from worker.reports.text.summaries import stream_of, summary
from worker.runtime.service import service
from worker.settings import Settings
from worker.store import event_log
from worker.store.address import Address
from worker.store.store import Store

Signal = dict[str, Any]

_STREAMS = ("alert", "score", "valuation", "credit", "sector")
_GROUP = "demo"


def run(*, as_json: bool) -> None:
    with tempfile.TemporaryDirectory(prefix="esg-demo-") as folder:
        settings = Settings(redis_url=None, data_dir=Path(folder), universes="demo")
        log_file = Path(folder, "worker.log")
        complain("Starting a scratch server and a Celery worker...")
        with (
            log_file.open("wb") as log,
            service(settings, 1, beat=False, log=log),
            Address.of(settings).connect() as client,
        ):
            try:
                _play(_Consumer(Store(client, "demo")), as_json=as_json)
            except EsgError:
                for line in log_file.read_text().splitlines()[-20:]:
                    complain(line)
                raise


class _Consumer:
    """Reads the result queues through a consumer group, as a downstream system would."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = [store.streams.signals(stream) for stream in _STREAMS]
        for key in self._keys:
            store.client.xgroup_create(key, _GROUP, "0", mkstream=True)

    def signals_after(self, events: list[Event]) -> list[Signal]:
        client = self._store.client
        positions = event_log.append(self._store, [event.to_json() for event in events])
        event_log.wait_for(self._store, positions[-1], patience=60)
        signals = []
        for key, entries in client.xreadgroup(_GROUP, "reader", dict.fromkeys(self._keys, ">")):
            signals += [json.decode(fields[FIELD.encode()]) for _, fields in entries]
            client.xack(key, _GROUP, *(entry_id for entry_id, _ in entries))
        return signals

    def recomputed(self) -> dict[str, int]:
        """What the worker recorded of its last batch."""
        [(_, fields)] = self._store.client.xrevrange(self._store.key("commits"), count=1)
        counts: dict[str, int] = json.decode(fields[b"commit"])["recomputed"]
        return counts


def _play(consumer: _Consumer, *, as_json: bool) -> None:
    loaded = consumer.signals_after(events.market())
    if as_json:
        for signal in loaded + [
            s for n in events.news() for s in consumer.signals_after([n.event])
        ]:
            print_json(signal)
        return
    latest = {(stream_of(signal), signal["subject"]): signal["data"] for signal in loaded}
    companies = [subject for stream, subject in latest if stream == "score"]
    sectors = sum(stream == "sector" for stream, _ in latest)
    say()
    say(f"Loaded {len(companies)} companies in {sectors} sectors.")
    _paragraph(events.NOTE)
    say()
    print_table(
        ("company", "E", "S", "G", "valuation"),
        (
            (
                company,
                *(latest["score", company][figure] for figure in "esg"),
                summary("valuation", latest["valuation", company]),
            )
            for company in companies
        ),
        indent="   ",
    )
    for number, scene in enumerate(events.news(), 1):
        signals, counts = consumer.signals_after([scene.event]), consumer.recomputed()
        say()
        say(f"{number}. {scene.title}.")
        say(
            f"   Recomputed {counts.get('company', 0)} of {len(companies)} companies and "
            f"{counts.get('sector', 0)} of {sectors} sectors; {len(signals)} signals."
        )
        _show_changes(signals, scene.event.subject)
    say()
    say("Next: `esg up` runs the service, and `esg publish FILE` feeds it.")


def _show_changes(signals: list[Signal], company: str | None) -> None:
    others = []
    for signal in signals:
        stream, subject, data = stream_of(signal), signal["subject"], signal["data"]
        if subject != company and stream != "sector":
            if stream == "score" and data["previous"]["esg"] != data["esg"]:
                others.append(f"{subject} {data['previous']['esg']} -> {data['esg']}")
        elif data["previous"] is None:
            say(f"   {stream} {subject}: {summary(stream, data)}")
        elif stream == "sector":
            say(f"   sector {subject}: mean ESG {data['previous']['esg']:.2f} -> {data['esg']:.2f}")
        else:
            say(f"   {stream} {subject}")
            say(f"      before  {summary(stream, data['previous'])}")
            say(f"      after   {summary(stream, data)}")
    if others:
        _paragraph(f"ESG of the others: {', '.join(others)}", "   ")


def _paragraph(text: str, indent: str = "") -> None:
    for line in textwrap.wrap(text, 96, initial_indent=indent, subsequent_indent=indent):
        say(line)
