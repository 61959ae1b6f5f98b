"""Show the main job from end to end, on a scratch server."""

import tempfile
from pathlib import Path
from signal import default_int_handler
from signal import signal as on_signal
from typing import Any

from msgspec import json

from messages.errors import EsgError
from messages.events import Event
from messages.streams import FIELD
from worker.cli import demo_events
from worker.cli.options import Json
from worker.cli.terminal import complain, print_json, print_table, say, width
from worker.formulas.counting import counted
from worker.reports.text.summaries import stream_of, summary
from worker.reports.text.wrapping import wrap
from worker.runtime.service import service
from worker.runtime.stopping import STOP_SIGNALS
from worker.settings import Settings
from worker.store import event_log
from worker.store.address import Address
from worker.store.store import Store

SignalJson = dict[str, Any]

_STREAMS = ("alert", "score", "valuation", "credit", "sector")


def run(as_json: Json = False) -> None:
    for number in STOP_SIGNALS:
        on_signal(number, default_int_handler)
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
                _play(Store(client, "demo"), as_json=as_json)
            except EsgError:
                complain(*log_file.read_text().splitlines()[-20:])
                raise


def _signals_after(store: Store, events: list[Event]) -> list[SignalJson]:
    """Send events, wait for the worker, and read what it has added to the result queues."""
    queues = [store.streams.signals(stream) for stream in _STREAMS]
    seen = {queue: store.newest_id(queue) for queue in queues}
    positions = event_log.append(store, [event.to_json() for event in events])
    event_log.wait_for(store, positions[-1], patience=60)
    added = (entry for queue in queues for entry in store.scan(queue, seen[queue]))
    return [json.decode(fields[FIELD.encode()]) for _, fields in added]


def _recomputed(store: Store) -> dict[str, int]:
    """How many rows of each kind the worker recomputed in its last batch."""
    [(_, fields)] = store.newest(store.key("commits"))
    return dict(json.decode(fields[b"commit"])["recomputed"])


def _play(store: Store, *, as_json: bool) -> None:
    loaded = _signals_after(store, demo_events.market())
    if as_json:
        later = [s for scene in demo_events.news() for s in _signals_after(store, [scene.event])]
        print_json(*loaded, *later)
        return
    latest = {(stream_of(signal), signal["subject"]): signal["data"] for signal in loaded}
    companies = [subject for stream, subject in latest if stream == "score"]
    sectors = sum(stream == "sector" for stream, _ in latest)
    say("", f"Loaded {len(companies)} companies in {sectors} sectors.")
    _paragraph(demo_events.NOTE)
    say("")
    rows = (
        (c, *(latest["score", c][p] for p in "esg"), summary("valuation", latest["valuation", c]))
        for c in companies
    )
    print_table(("company", "E", "S", "G", "valuation"), rows, "   ")
    for number, scene in enumerate(demo_events.news(), 1):
        signals, counts = _signals_after(store, [scene.event]), _recomputed(store)
        say("", f"{number}. {scene.title}.")
        say(
            f"   Recomputed {counts.get('company', 0)} of {len(companies)} companies and "
            f"{counts.get('sector', 0)} of {sectors} sectors; {counted(len(signals), 'signal')}."
        )
        _show_changes(signals, scene.event.subject)
    say("", "Next: `esg up` runs the service, and `esg publish FILE` feeds it.")


def _show_changes(signals: list[SignalJson], company: str | None) -> None:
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
    say(*wrap(text, min(width() or 96, 96), indent, indent))
