"""Made-up files, and the feeds as a test drives them."""

import json
from contextlib import closing
from typing import NamedTuple

from worker.deliveries.origins import origin_of
from worker.deliveries.sending import Sending
from worker.feeds import Problem
from worker.feeds.delivery.feed import Feed
from worker.feeds.options import parse_options
from worker.store.deliveries import Outgoing

MSCI = "Company Name,Ticker,Country,Sector,Environmental SCORE,Social SCORE,Governance SCORE"


def write(folder, *lines, name="file.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes("".join(f"{line}\n" for line in lines).encode(encoding))
    return path


class Read(NamedTuple):
    events: list
    problems: list
    notes: list

    def data(self, event_type=None):
        return {e["subject"]: e["data"] for e in self.events if event_type in (None, e["type"])}


def read(path, store=None, **options):
    notes = []
    items = list(Feed(store, notes.append).read(str(path), parse_options(options)))
    events = [json.loads(item.event) for item in items if not isinstance(item, Problem)]
    return Read(
        events, [item for item in items if isinstance(item, Problem)], list(map(str, notes))
    )


def publish(universe, path, settle=True, **options):
    """As one run of `esg publish`. Returns the problems."""
    name, store = str(path), universe.store
    with closing(Sending(store, lambda _: None, lambda *_: None)) as sending:
        delivery = Outgoing(store, origin_of(name))
        items = list(sending.send(name, name, parse_options(options), delivery))
    if settle and universe.client.exists(universe.store.streams.events):
        universe.settle()
    return [item for item in items if isinstance(item, Problem)]
