"""Valid events and files, damaged at random. `make fuzz` runs many more seeds."""

import json
import os
from contextlib import suppress
from random import Random

import msgspec
import pytest

from messages import EsgError, parse_event, parse_signal
from tests.feeds.test_forms import FORMS
from tests.feeds.test_vendor_exports import DATASTREAM, EIKON
from tests.support.detail_mix import DetailMix
from tests.support.events import encode
from tests.support.files import MSCI, read
from tests.support.lseg_events import LsegMix
from tests.support.mixes import Mix
from tests.support.portfolio_mix import PortfolioMix
from worker.engine.intake import Entry
from worker.engine.sandbox import Sandbox
from worker.engine.state import State
from worker.methodologies.graph import GRAPH

SEEDS = range(int(os.environ.get("FUZZ_SEEDS", "4")))
ARRIVED = 1_790_000_000_000_000

NUMBERS = (
    0,
    0.0,
    -0.0,
    1,
    -1,
    5e-324,
    1e-300,
    1e-9,
    0.999999999999,
    10,
    100,
    1900,
    9999,
    1e18,
    1e308,
    2**64,
)
TEXTS = (
    "",
    " ",
    "/",
    "a/b",
    "ก",
    "\0",
    "x" * 300,
    "0001-01-01",
    "9999-12-31",
    "1900-01-01T00:00:00+23:59",
)
ANYTHING = (*NUMBERS, *TEXTS, None, True, [], {}, [[]], {"": 0}, float("nan"))
PIECES = (
    b'"',
    b",",
    b";",
    b"\n",
    b"\r",
    b"\0",
    b"\xff\xfe",
    b"%",
    b"-",
    b"1e999",
    b"9" * 400,
    b"[",
    b"{",
)
PIECES += (
    b"<td colspan=99999999>",
    b"&#xD800;",
    b"\\ud800",
    b"31/02/2026",
    b"0000-00-00",
    "²".encode(),
)
FILES = [
    *FORMS.values(),
    *("\n".join(lines).encode() for lines in (EIKON, DATASTREAM)),
    f"{MSCI}\nA Co,AAA,TH,Banks,5,6,7\nB Co,,SG,Steel,1,2,3\n".encode(),
    "symbol,CG Score,time\nAAA,★★★★,2026-01-01\nBBB,ดีเลิศ,16 มี.ค. 2569\n".encode(),
    b"subject,wacc,cash_flows,growth,net_debt,shares\nA,8%,10; 11,0.02,(5),3\n",
    b'{"specversion":"1.0","id":"1","source":"s","type":"esg.cg.rating","subject":"A","data":{"stars":4}}\n',
]


def places(value):
    """Every (container, key) within a JSON value."""
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def damaged_event(random, event):
    event = json.loads(encode(event))
    container, key = random.choice([*places(event["data"]), (event, "time"), (event, "subject")])
    old = container.get(key) if isinstance(container, dict) else container[key]
    # Mostly an extreme of the same type, which may pass validation and reach the formulas.
    alike = NUMBERS if isinstance(old, int | float) else TEXTS if isinstance(old, str) else ANYTHING
    container[key] = random.choice(random.choice((alike, alike, ANYTHING)))
    return event


def damaged_bytes(random, raw):
    raw = bytearray(raw)
    for _ in range(random.choice((1, 1, 2, 8))):
        at = random.randrange(len(raw) + 1)
        piece = random.choice((random.randbytes(1), random.choice(PIECES), b""))
        raw[at : at + random.choice((0, 1, len(piece), 9))] = piece
    return bytes(raw[: random.randrange(len(raw) + 1)] if random.random() < 0.1 else raw)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mix", [Mix, DetailMix, LsegMix, PortfolioMix])
def test_an_event_is_refused_or_scored_and_never_makes_scoring_raise(mix, seed):
    random = Random(seed)
    events = [
        damaged_event(random, e) if random.random() < 0.4 else e for e in mix(random).events(400)
    ]
    raws = [
        damaged_bytes(random, raw) if random.random() < 0.05 else raw for raw in map(encode, events)
    ]
    sandbox, signals = Sandbox(GRAPH, "default"), 0
    tables = {}
    write = State.set

    def remember(state, table, key, value):
        tables[table.name] = table
        write(state, table, key, value)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(State, "set", remember)
        for outcome in sandbox.run((Entry(str(n), raw, ARRIVED) for n, raw in enumerate(raws)), 7):
            assert [
                (letter.entry.raw, letter.error) for letter in outcome.dead if letter.error
            ] == []
            signals += len([parse_signal(signal.body) for signal in outcome.signals])
    assert signals
    # A row that cannot be read back, such as an infinity, would stop a cold process.
    for table in (table for name, table in tables.items() if name.startswith("state:")):
        for row in sandbox.state.all(table).values():
            assert table.decode(msgspec.json.encode(row)) == row


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_gives_valid_events_or_a_clear_error(tmp_path, seed):
    random, file = Random(seed), tmp_path / "file.csv"
    for raw in FILES * 3:
        file.write_bytes(damaged_bytes(random, raw))
        with suppress(EsgError):
            assert all(parse_event(encode(event)) for event in read(file).events)
