"""What operators do to the record by mistake: trims, wrong folders and full disks."""

import os
import shutil
from random import Random
from zipfile import ZipFile

import pytest

from messages import EsgError
from tests.chaos.disk import small_disk
from tests.support.events import company, encode, event
from tests.support.health import report
from tests.support.mixes import Mix
from tests.support.universe import DrainedUniverse
from worker.audit.rebuild import rebuild
from worker.audit.verify import verify
from worker.store import signal_index
from worker.store.backup import back_up
from worker.store.deliveries import send_batch
from worker.store.restore import read_manifest, restore
from worker.store.retention import retain
from worker.store.store import Store

pytestmark = pytest.mark.integration

LOG = "esg:default:events"
SCORES = "esg:default:signals:score"


ACCIDENTS = {
    "trimmed": (lambda client: client.xtrim(LOG, 2, approximate=False), 4, 0),
    "one deleted": (lambda client: client.xdel(LOG, client.xrange(LOG)[1][0]), 1, 0),
    "key deleted": (lambda client: client.delete(LOG), 6, 0),
    "commits": (lambda client: client.xtrim("esg:default:commits", 1, approximate=False), 0, 2),
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_a_gap_is_reported_and_never_replaces_a_good_backup(kept, tmp_path, accident):
    strike, events, commits = ACCIDENTS[accident]
    for name in "ABC":
        kept.send(company(name, 5, 5, 5))
    file = tmp_path / "fund.zip"
    back_up(kept.store, file)
    good = file.read_bytes()
    strike(kept.client)
    for waiting in ((), company("D", 5, 5, 5)):
        if waiting:
            kept.add(waiting)
        found = report(kept)
        assert (found["missing_events"], found["missing_commits"]) == (events, commits)
        assert (found["healthy"], bool(found["backlog"])) == (False, bool(waiting))
    with pytest.raises(EsgError, match="is incomplete"):
        back_up(kept.store, file)
    with pytest.raises(EsgError, match="only under a new name"):
        back_up(kept.store, file, damaged=True)
    assert file.read_bytes() == good


QUEUE_ACCIDENTS = {
    "trimmed": (lambda client: client.xtrim(SCORES, 1, approximate=False), 2),
    "one deleted": (lambda client: client.xdel(SCORES, client.xrange(SCORES)[1][0]), 1),
    "key deleted": (lambda client: client.delete(SCORES), 3),
}


@pytest.mark.parametrize("accident", QUEUE_ACCIDENTS)
def test_lost_signals_are_reported_until_a_rebuild_has_sent_them_again(kept, accident):
    strike, lost = QUEUE_ACCIDENTS[accident]
    for name in "ABCD":
        kept.send(company(name, 5, 5, 5))
        if name == "B":
            retain(kept.store, days=0)  # Only A's signal goes to the archive.
    strike(kept.client)
    assert ("score", "A") in kept.send(event("cg.rating", "A", stars=5))
    found = report(kept)
    assert (found["healthy"], found["missing_signals"], found["missing_events"]) == (False, lost, 0)

    assert rebuild(kept.store).resent == {"score": lost}
    assert report(kept)["healthy"]
    assert not rebuild(kept.store).changed
    kept.client.xdel(SCORES, kept.store.newest_id(SCORES))
    assert report(kept)["missing_signals"] == 1


def test_a_rebuild_ends_the_alarm_for_a_loss_that_an_earlier_release_repaired(kept, command):
    kept.send(company("A", 5, 5, 5))
    kept.client.delete(SCORES)
    rebuild(kept.store)
    kept.client.hdel("esg:default:meta", "repaired_signals")
    assert "1 signal was trimmed" in command("health", status=1).stdout
    assert 'esg_missing_signals{universe="default"} 1' in command("metrics").stdout
    command("health", "--backlog-only")
    assert rebuild(kept.store).resent == {}
    assert report(kept)["healthy"]


def test_archiving_restoring_and_deleting_a_dead_letter_raise_no_alarm(kept, tmp_path):
    for seed in (1, 2):
        kept.send(Mix(Random(seed)).events(60), b"no event")
        assert retain(kept.store, days=0)["signals:score"]
    kept.client.xtrim("esg:default:dead", 0, approximate=False)
    assert report(kept)["healthy"]
    back_up(kept.store, tmp_path / "fund.zip")
    kept.client.flushall()
    restore(kept.store, tmp_path / "fund.zip")
    assert report(kept)["healthy"]


def test_what_is_left_of_a_damaged_universe_is_saved_and_restored(kept, command, tmp_path):
    kept.send(company("A", 5, 5, 5))
    retain(kept.store, days=0)
    kept.send(company("B", 5, 5, 5))
    assert report(kept)["healthy"]
    kept.client.xtrim(LOG, 1, approximate=False)
    next(tmp_path.glob("archive/default/events_*")).write_bytes(b"altered")
    assert "2 processed events were trimmed" in command("status").stdout
    assert "2 processed events were trimmed" in command("health", status=1).stdout
    command("health", "--backlog-only")
    assert "altered" in command("backup", "left.zip", "--damaged").stdout
    scores = kept.latest("score")
    kept.client.flushall()
    assert "record is incomplete" in command("restore", "left.zip").stdout
    assert kept.latest("score") == scores


def test_a_backup_replaces_only_an_earlier_one_of_the_same_record(kept, tmp_path):
    file = tmp_path / "fund.zip"
    file.touch()
    for name in "AB":
        kept.send(company(name, 5, 5, 5))
        back_up(kept.store, file)
        retain(kept.store, days=0)
    back_up(kept.store, file)
    good = file.read_bytes()

    other = DrainedUniverse(kept.client, "other")
    other.send(company("A", 5, 5, 5))
    with pytest.raises(EsgError, match="holds universe default"):
        back_up(other.store, file)
    kept.client.flushall()
    anew = DrainedUniverse(kept.client)
    for name in "ABC":
        anew.send(company(name, 5, 5, 5))
        with pytest.raises(EsgError, match="that the server does not have"):
            back_up(anew.store, file)
    assert file.read_bytes() == good


@pytest.mark.parametrize("stream", ["signals:score", "deliveries"])
def test_a_backup_keeps_an_earlier_one_with_entries_that_were_trimmed_since(kept, tmp_path, stream):
    def deliver(name):
        send_batch(kept.store, list(map(encode, company(name, 5, 5, 5))), "submit", "", 1)
        kept.settle()

    file = tmp_path / "fund.zip"
    for name in "ABC":
        deliver(name)
        deliver(name * 2)
        back_up(kept.store, file)
        if name != "C":
            retain(kept.store, days=0)
    good = file.read_bytes()
    kept.client.xtrim(kept.store.key(stream), 1, approximate=False)
    for name in "DEF":
        deliver(name)
    with pytest.raises(EsgError, match=f"entries of {stream} that the server does not have"):
        back_up(kept.store, file)
    assert file.read_bytes() == good


def test_health_names_a_log_that_was_overwritten(kept, command):
    kept.client.set("esg:default:events", "x")
    assert "esg:default:events: WRONGTYPE" in command("health", status=1).stdout


def test_a_backup_replaces_a_broken_backup_but_no_other_file(kept, tmp_path):
    kept.send(company("A", 5, 5, 5))
    (tmp_path / "scores.csv").write_text("subject,e\n")
    with ZipFile(tmp_path / "scores.xlsx", "w") as workbook:
        workbook.writestr("sheet.xml", "")
    os.mkfifo(tmp_path / "pipe")
    for name in ("scores.csv", "scores.xlsx", "pipe"):
        with pytest.raises(EsgError, match="is not a backup"):
            back_up(kept.store, tmp_path / name)

    file, link = tmp_path / "fund.zip", tmp_path / "latest.zip"
    back_up(kept.store, file)
    file.write_bytes(file.read_bytes()[:500])
    link.symlink_to(file)
    back_up(kept.store, link)
    assert link.is_symlink()
    assert read_manifest(file).universe == "default"


def test_archiving_goes_on_once_an_empty_file_stands_for_a_lost_one(kept, tmp_path):
    kept.send(company("A", 5, 5, 5), company("B", 6, 6, 6))
    retain(kept.store, days=0)
    kept.send(company("C", 7, 7, 7))
    back_up(kept.store, tmp_path / "fund.zip")
    kept.client.flushall()
    restored = Store(kept.client, "default", tmp_path / "restored")
    restore(restored, tmp_path / "fund.zip")
    [lost] = tmp_path.glob("restored/default/signals-score_*")
    lost.unlink()
    with pytest.raises(EsgError, match=f"last written at {tmp_path / 'restored'}"):
        retain(restored, days=0)
    lost.touch()
    assert retain(restored, days=0)["events"] == 2
    assert kept.client.hlen("esg:default:index:blocks") == len(restored.segments()) - 1


def test_another_folder_is_refused_and_a_moved_archive_is_not(kept, tmp_path):
    kept.send(company("A", 5, 5, 5))
    retain(kept.store, days=0)
    kept.send(company("B", 5, 5, 5))
    elsewhere = Store(kept.client, "default", tmp_path / "elsewhere")
    with pytest.raises(EsgError, match=f"split the record.*{tmp_path / 'archive'}"):
        retain(elsewhere, days=0)
    assert not (tmp_path / "elsewhere").exists()
    shutil.move(tmp_path / "archive", tmp_path / "elsewhere")
    assert retain(elsewhere, days=0)["events"] == 2
    assert verify(elsewhere).differences == []


def test_two_first_archivers_with_different_folders_do_not_both_win(kept, tmp_path, monkeypatch):
    kept.send(company("A", 5, 5, 5))
    kept.send(company("B", 5, 5, 5))
    other, write = Store(kept.client, "default", tmp_path / "other"), kept.store.archive.write

    def overtaken(stream, entries):
        retain(other, days=0)
        return write(stream, entries)

    monkeypatch.setattr(kept.store.archive, "write", overtaken)
    with pytest.raises(EsgError, match="split the record"):
        retain(kept.store, days=0)
    assert verify(other).differences == []


def test_a_restore_with_a_wrong_checksum_changes_nothing(kept, tmp_path):
    for name in "AB":
        kept.send(company(name, 5, 5, 5))
    retain(kept.store, days=0)
    back_up(kept.store, tmp_path / "good.zip")
    with ZipFile(tmp_path / "good.zip") as good, ZipFile(tmp_path / "bad.zip", "w") as bad:
        last = [name for name in good.namelist() if name.startswith("archive/")][-1]
        for name in good.namelist():
            bad.writestr(name, good.read(name) + (b"x" if name == last else b""))
    kept.client.flushall()
    target = Store(kept.client, "default", tmp_path / "restored")
    with pytest.raises(EsgError, match="wrong checksum"):
        restore(target, tmp_path / "bad.zip")
    assert kept.client.keys() == []
    assert not (tmp_path / "restored").exists()

    assert restore(target, tmp_path / "good.zip") == []
    DrainedUniverse(kept.client).send(company("C", 5, 5, 5))
    assert retain(target, days=0)["events"] == 2


def test_a_full_disk_leaves_no_file_and_loses_nothing(kept, tmp_path):
    kept.send(Mix(Random(1)).events(100))
    file = tmp_path / "fund.zip"
    back_up(kept.store, file)
    good, length = file.read_bytes(), kept.client.xlen(LOG)
    for room in (0, 1000, len(good) - 30):
        with small_disk(room), pytest.raises(EsgError, match="cannot write"):
            back_up(kept.store, file)
    with small_disk(500), pytest.raises(EsgError, match="cannot write to the archive"):
        retain(kept.store, days=0)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [file]
    assert (file.read_bytes(), kept.client.xlen(LOG)) == (good, length)


def test_verify_finds_a_subject_that_was_deleted_from_the_index(kept):
    kept.send(company("A", 5, 5, 5), company("B", 6, 6, 6))
    signal_index.extend(kept.store, every_signal=True)
    assert verify(kept.store).differences == []
    kept.client.hdel("esg:default:index:score", "last A")
    assert [(one.kind, one.name) for one in verify(kept.store).differences] == [("index", "A")]
