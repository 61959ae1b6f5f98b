"""What a release stored opens, whole, in every later one. The fixtures are never written again."""

import json
from pathlib import Path
from random import Random
from unittest.mock import patch

import pytest

from messages import SIGNAL_TYPES, EsgError
from tests.audit.test_as_of import retraction
from tests.support.events import encode, event
from tests.support.from_scratch import assert_every_stream_matches
from tests.support.portfolio_mix import WholeMix
from tests.support.processes import Cli
from tests.support.universe import DrainedUniverse, content, snapshot
from worker.audit import past
from worker.audit.explain import explain
from worker.audit.history import history
from worker.audit.preview import preview
from worker.audit.rebuild import rebuild, upgrade
from worker.audit.verify import verify
from worker.store import health
from worker.store.backup import back_up
from worker.store.commit import Commit
from worker.store.restore import restore
from worker.store.versions import NeedsUpgrade

pytestmark = pytest.mark.integration

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.zip"


@pytest.fixture
def old(real_client, tmp_path):
    """The universe of format 1, with 20 events that no worker has reached."""
    universe = DrainedUniverse(real_client, archive_dir=tmp_path)
    restore(universe.store, FORMAT_1)
    return universe


def stored_events(universe):
    raws = (fields[b"event"] for _, fields in universe.store.scan(universe.store.streams.events))
    return [json.loads(raw) for raw in raws if raw != b"not an event"]


def sent(universe):
    return {one.body for stream in SIGNAL_TYPES for one in past.queue(universe.store, stream)}


def test_format_1_opens_and_carries_on(old):
    stored, backlog = stored_events(old), health.backlog(old.store)
    assert (backlog["backlog"], backlog["dead_letters"]) == (20, 1)
    assert health.record(old.store)["problem"] is None
    assert rebuild(old.store).upgraded
    # Each stored event is still known as a repeat, and can be taken back even from the archive.
    later = [item | {"source": "later"} for item in WholeMix(Random(2)).events(100)]
    archived = stored[: len(stored) - old.client.xlen("esg:default:events")]
    scores = [item for item in archived if item["type"] == "esg.vendor.score"]
    later += [retraction(item, source="later") for item in scores[::3]]
    old.send(stored, later)
    assert health.backlog(old.store)["duplicates"] == len(stored)
    checked = verify(old.store)
    assert (checked.differences, checked.retracted) == ([], len(scores[::3]))
    assert_every_stream_matches(old, stored + later)


def test_an_upgrade_sends_nothing_and_a_rebuild_sends_what_the_preview_listed(old):
    before, signals, told = snapshot(old.client), sent(old), history(old.store, "C3")
    listed = preview(old.store)
    assert snapshot(old.client) == before
    assert listed.crossings
    assert listed.corrections[0].subject in {one["subject"] for one in listed.crossings}

    assert upgrade(old.store) == len(listed.corrections)
    assert (sent(old), history(old.store, "C3")) == (signals, told)
    assert health.upgrade(old.store)["corrections_waiting"] == len(listed.corrections)
    assert {(d.kind, d.key, d.name) for d in verify(old.store).differences} == {
        ("result", f"esg:default:signals:{one.stream}", one.subject) for one in listed.corrections
    }
    assert explain(old.store, "C3", as_of=past.parse_moment(told[0].known))

    assert rebuild(old.store).signals == listed.signals
    new = {(one["type"], one["subject"]): one for one in map(json.loads, sent(old) - signals)}
    for one in listed.corrections:
        signal = new.pop((f"esg.signal.{one.stream}", one.subject))
        assert (content(signal), signal["data"]["version"]) == (one.after, one.version)
    notices = [{"subject": name, **content(new[kind, name])} for kind, name in sorted(new)]
    assert notices == listed.crossings
    assert (health.upgrade(old.store)["todo"], verify(old.store).differences) == (None, [])


def test_a_result_stops_waiting_once_an_event_computes_it_again(old):
    at_first = upgrade(old.store)
    old.settle()
    left = health.upgrade(old.store)["corrections_waiting"]
    assert left == len(preview(old.store).corrections) < at_first


@pytest.mark.parametrize("commits", [1, 2])
def test_an_upgrade_that_is_stopped_is_taken_up_again(old, commits):
    signals, allowed, send = sent(old), iter(range(commits)), Commit.send

    def stopping(commit):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return send(commit)

    with (
        patch("worker.audit.rebuild._CHUNK", 500),
        patch.object(Commit, "send", stopping),
        pytest.raises(KeyboardInterrupt),
    ):
        upgrade(old.store)
    # The release of format 1 refuses any other number.
    assert old.client.hget("esg:default:meta", "format") == b"2"
    old.drainer.drain("test")
    with pytest.raises(NeedsUpgrade):
        explain(old.store, "C3")
    assert upgrade(old.store) > 0
    assert sent(old) == signals
    assert {difference.kind for difference in verify(old.store).differences} == {"result"}


def test_corrections_do_not_overtake_a_waiting_policy(old):
    change = event("policy.changed", source="later", rescale={"floor": 3})
    assert preview(old.store, encode(change)).corrections != preview(old.store).corrections
    old.add(change)
    with pytest.raises(EsgError, match=r"a policy change .* waits in the log"):
        rebuild(old.store)
    assert old.store.version().format == 1


def test_a_backup_before_the_upgrade_is_one_that_the_old_release_can_restore(old, tmp_path):
    assert back_up(old.store, tmp_path / "before.zip").format == 1


def test_the_commands_say_what_to_do(old, shared_server, tmp_path):
    esg = Cli(tmp_path, redis_url=shared_server.url, archive_dir=tmp_path)
    advice = "was stored by an earlier release (format 1, scoring rules 1)"
    assert advice in esg("verify", status=1).stdout
    assert advice in esg("explain", "C3", status=1).stderr
    assert advice in esg("status").stdout
    assert esg("rebuild", "--dry-run").stdout.startswith("crosses a threshold")
    waiting = upgrade(old.store)
    assert f"healthy; {waiting} results changed" in esg("health", "--max-age", 1e12).stdout
    [status] = esg.json("status")
    scores = preview(old.store).corrections
    flags = {
        name: json.loads(raw)["data"]["flags"]
        for name, raw in old.store.fetch_all("latest:score").items()
    }
    flags |= {one.subject: one.after["flags"] for one in scores if one.stream == "score"}
    on_default = sum("default_weights" in one for one in flags.values())
    assert (status["corrections_waiting"], status["on_default_weights"]) == (waiting, on_default)


def test_format_2_opens_and_carries_on(real_client, tmp_path):
    universe = DrainedUniverse(real_client, archive_dir=tmp_path)
    restore(universe.store, FORMAT_1.with_name("format-2.zip"))
    stored = stored_events(universe)
    assert health.backlog(universe.store)["backlog"] == 20
    assert rebuild(universe.store).upgraded
    later = [item | {"source": "later"} for item in WholeMix(Random(4)).changes(50)]
    later += [retraction(item, source="later") for item in stored[:200:20]]
    universe.send(later)
    assert verify(universe.store).differences == []
    assert_every_stream_matches(universe, stored + later)
