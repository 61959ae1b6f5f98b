"""The past is read through indexes and row histories, and must equal what was seen at the time."""

from random import Random

import pytest

from messages import SIGNAL_TYPES, EsgError
from tests.audit.test_history import now
from tests.support.events import case, company, event
from tests.support.portfolio_mix import EVERY_MIX, holdings
from tests.support.processes import worker
from tests.support.universe import NEWS, DrainedUniverse, Universe, eventually
from worker.audit import past
from worker.audit.explain import explain
from worker.audit.history import history
from worker.store import archive, results, retention, signal_index
from worker.store.store import Store

pytestmark = pytest.mark.integration


@pytest.fixture
def kept(real_client, tmp_path, monkeypatch):
    """A universe whose pages, blocks and files are so small that a few events fill several."""
    monkeypatch.setattr(signal_index, "PAGE_IDS", 2)
    monkeypatch.setattr(signal_index, "FEWEST_SIGNALS", 3)
    monkeypatch.setattr(archive, "BLOCK_ENTRIES", 3)
    monkeypatch.setattr(retention, "SEGMENT_ENTRIES", 20)
    return DrainedUniverse(real_client, archive_dir=tmp_path)


def retraction(target, **rest):
    made = event("event.retracted", **rest)
    return made | {"data": made["data"] | {"source": target["source"], "id": target["id"]}}


@pytest.mark.parametrize("seed", range(len(EVERY_MIX)))
def test_each_moment_reads_as_it_did_then(kept, seed):
    mix, moments = EVERY_MIX[seed](Random(seed)), []
    batches = mix.delivered(mix.events(150))
    for number, batch in enumerate(batches):
        kept.add(batch)
        kept.settle()
        if number == len(batches) // 2:
            retention.retain(kept.store, days=0)
        if number % 5 == 4 or batch is batches[-1]:
            names = sorted({name for s in SIGNAL_TYPES for name in results.subjects(kept.store, s)})
            for name in mix.random.sample(names, min(2, len(names))):
                shown = results.current(kept.store, name)
                explained = explain(kept.store, name) if name in kept.latest("score") else None
                moments.append((now(), name, shown, explained))
    signal_index.extend(kept.store)
    assert moments
    for moment, name, shown, explained in moments:
        assert past.as_of(kept.store, name, moment) == shown
        assert not explained or explain(kept.store, name, as_of=moment) == explained
        on_queues = [
            entry
            for stream in SIGNAL_TYPES
            for entry in past.queue(kept.store, stream)
            if past.heading(entry.body).subject == name
        ]
        assert len(history(kept.store, name)) == len(on_queues)


def test_copies_of_rows_do_not_hide_a_retraction_or_a_clearing(kept):
    scores = [
        event("vendor.score", "A", vendor="msci", time=f"2026-02-{day:02}", s=9 - day / 10)
        for day in range(1, 18)
    ]
    ratings = [event("cg.rating", "A", time=f"2026-02-{day:02}", score=day) for day in range(1, 10)]
    undo = retraction(scores[6])
    kept.send(company("A", 5, 9, 5), company("B", 2, 2, 2), case("A", time="2026-01-15"))
    moments = []
    for item in (
        *scores[:7],
        undo,
        retraction(undo),
        retraction(scores[9]),
        *scores[7:],
        *ratings,
        event("fact.cleared", "A", type="esg.cg.rating", time="2026-03-01"),
        event("cg.rating", "A", time="2026-02-20", score=1),
    ):
        kept.send(item)
        moments.append((now(), explain(kept.store, "A", ["score"])))
    assert kept.client.hlen("esg:default:state:copies") == 3
    for moment, explained in moments:
        assert explain(kept.store, "A", ["score"], as_of=moment) == explained


def test_the_past_is_read_without_scanning_the_record(kept):
    kept.send(company("A", 5, 5, 5), company("B", 2, 2, 2), company("C", 3, 3, 3))
    then, expected = now(), history(kept.store, "A")
    for score in range(30):
        kept.send(event("vendor.score", "C", vendor="msci", g=score / 3))
    retention.retain(kept.store, days=0)
    scanned = []

    class Counting(Store):
        def scan(self, *arguments, **options):
            for entry in super().scan(*arguments, **options):
                scanned.append(entry)
                yield entry

    store = Counting(kept.client, "default", kept.store.archive.folder.parent)
    assert history(store, "A") == expected
    assert len(past.as_of(store, "A", then)) == len(expected)
    assert all(one.agrees for one in explain(store, "C", as_of=now()))
    assert scanned == []


@pytest.mark.parametrize("seed", range(len(EVERY_MIX)))
def test_working_on_demand_changes_no_explanation(kept, seed):
    mix = EVERY_MIX[seed](Random(seed + 10))
    for batch in mix.delivered(mix.events(100)):
        kept.add(batch)
    kept.settle()
    moment = now()
    for stream in set(SIGNAL_TYPES) - set(NEWS):
        for name in results.subjects(kept.store, stream)[:3]:
            assert explain(kept.store, name, as_of=moment) == explain(kept.store, name)


@pytest.mark.parametrize("subject", ["A", "TH/Mines", "fund"])
def test_an_explanation_reads_little_of_the_others_histories(kept, monkeypatch, subject):
    kept.send(company("A", 5, 5, 5, sector="Mines"), company("B", 2, 2, 2), case("A"), case("B"))
    kept.send(holdings("fund", {"A": 1}))
    for n in range(64):
        kept.send(
            event("vendor.score", "B", vendor="msci", s=n / 10),
            event("cg.rating", "B", score=n / 10),
            case("B", f"c{n}"),
            holdings("other", {"A": 0.5, "B": 0.5}),
        )
    expected, read, fetch = explain(kept.store, subject), [], kept.store.fetch
    monkeypatch.setattr(kept.store, "fetch", lambda t, keys: read.extend(keys) or fetch(t, keys))
    assert explain(kept.store, subject, as_of=now()) == expected
    assert 0 < sum(key.endswith((" B", " other")) for key in read) < 16
    # The first shows which table it is, and the last how many had arrived. B is never scored.
    assert {key for key in read if "cg-rating" in key} == {"cg-rating 0 B", "cg-rating 63 B"}


def test_a_large_portfolio_is_read_from_its_last_copy(kept, monkeypatch):
    for day in range(34):
        kept.send(holdings("fund", {f"C{day + n}": 0.005 for n in range(200)}))
    expected, read, fetch = explain(kept.store, "fund"), [], kept.store.fetch
    monkeypatch.setattr(kept.store, "fetch", lambda t, keys: read.extend(keys) or fetch(t, keys))
    assert explain(kept.store, "fund", as_of=now()) == expected
    assert {int(key.split()[1]) for key in read if key.startswith("holdings")} == {0, 31, 32, 33}


def test_an_altered_block_is_an_error(kept, tmp_path):
    kept.send(company("A", 5, 5, 5), company("B", 2, 2, 2), company("C", 3, 3, 3))
    retention.retain(kept.store, days=0)
    [file] = tmp_path.glob("default/signals-score_*")
    file.write_bytes(file.read_bytes()[::-1])
    with pytest.raises(EsgError, match="has been altered"):
        history(kept.store, "A")


def test_a_worker_makes_the_index(real_client, shared_server, tmp_path):
    universe = Universe(real_client)
    with worker(shared_server.url, tmp_path / "worker.log", concurrency=1):
        universe.send([company(f"C{n}", 5, 5, 5) for n in range(signal_index.FEWEST_SIGNALS)])
        ids = eventually(lambda: signal_index.SubjectIndex.of(universe.store, "score", "C7").ids())
    [(_, fields)] = real_client.xrange("esg:default:signals:score", ids[0], ids[0])
    assert b'"subject":"C7"' in fields[b"event"]
