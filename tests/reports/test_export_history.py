"""`esg export` as Parquet, with `--history`, and on a disk that is full."""

import csv
import errno
import json
import re
import resource
import subprocess
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from messages.errors import EsgError
from tests.support import paper
from tests.support.events import case, company, event
from tests.support.processes import ESG, Cli, Server
from tests.support.universe import DrainedUniverse, eventually
from worker.reports.export import files
from worker.reports.export.tables import ExportTable
from worker.store.retention import retain

pytestmark = pytest.mark.integration

HEADLINE = "Spill \x1b[2J\x9b31m\u202e\nfake line"


def pause():
    """A moment that lies strictly between the commits before and after it."""
    then = datetime.now(UTC) + timedelta(milliseconds=2)
    eventually(lambda: datetime.now(UTC) > then + timedelta(milliseconds=2))
    return then


@pytest.fixture(scope="module")
def esg(tmp_path_factory):
    """The paper's companies. SS is excluded, with an early date, and later readmitted."""
    folder = tmp_path_factory.mktemp("history")
    with Server(folder) as server:
        universe = DrainedUniverse(server.client, archive_dir=folder / "archive")
        cli = Cli(folder, redis_url=server.url, archive_dir=str(folder / "archive"))
        cli.moments = [pause()]
        bond = event("bond.updated", "J-10Y", issuer="J", maturity="2036-06-30")
        universe.send(paper.three_companies(), paper.three_issuers(), bond)
        cli.moments.append(pause())
        universe.send(event("screening.changed", "SS", time="2026-02-03", rule="r", active=True))
        cli.moments.append(pause())
        universe.send(event("screening.changed", "SS", time="2026-03-04", rule="r", active=False))
        cli.moments.append(pause())
        described = event("company.updated", "V", name="Vee") | {"esgpriority": 3}
        universe.send(company("V", 5, 5, 5, market="VN", time="2025-05-06"), described)
        universe.send(case("V", headline=HEADLINE))
        cli.signals = {
            signal["id"]
            for key in server.client.keys("esg:default:signals:*")
            for _, fields in server.client.xrange(key)
            for signal in [json.loads(fields[b"event"])]
        }
        assert retain(universe.store, 0)["signals:score"]
        cli("export", "history.parquet", "--history")
        yield cli


def history(esg, stream, subject):
    rows = pq.read_table(esg.cwd / "history.parquet").to_pylist()
    return [row for row in rows if (row["stream"], row["subject"]) == (stream, subject)]


def test_every_signal_is_there_once_though_most_are_archived(esg):
    table = pq.read_table(esg.cwd / "history.parquet")
    assert sorted(table["signal_id"].to_pylist()) == sorted(esg.signals)
    assert table["known_at"].to_pylist() == sorted(table["known_at"].to_pylist())


def test_a_signal_is_true_from_its_causes_time_and_known_from_its_commit(esg):
    _, excluded, readmitted = history(esg, "score", "SS")[:3]
    assert (excluded["status"], excluded["true_at"].date()) == ("excluded", date(2026, 2, 3))
    assert (readmitted["esg"], readmitted["true_at"].date()) == (4.8, date(2026, 3, 4))
    assert esg.moments[1] < excluded["known_at"] < esg.moments[2] < readmitted["known_at"]
    assert history(esg, "score", "V")[0]["true_at"].date() == date(2025, 5, 6)


def test_the_manuals_query_sees_only_what_was_known(esg, request, monkeypatch):
    manual = (request.config.rootpath / "docs" / "integration.md").read_text()
    [query] = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    trades = "".join(f"SS,{moment.isoformat()}\n" for moment in esg.moments)
    (esg.cwd / "trades.csv").write_text(f"subject,traded_at\n{trades}")
    monkeypatch.chdir(esg.cwd)
    assert duckdb.connect().sql(query).select("status, esg").fetchall() == [
        (None, None),
        ("scored", 4.8),
        ("excluded", None),
        ("scored", 4.8),
    ]


def test_a_period_selects_by_the_time_known(esg):
    period = ("--since", esg.moments[1].isoformat(), "--until", esg.moments[2].isoformat())
    esg("export", "period.csv", "--history", "-s", "notice", *period)
    with (esg.cwd / "period.csv").open(encoding="utf-8-sig") as file:
        [row] = (row for row in csv.DictReader(file) if row["subject"] == "SS")
    assert (row["kind"], row["before.esg"], row["after.status"]) == ("excluded", "4.8", "excluded")
    assert row["true_at"] == "2026-02-03T00:00:00+00:00"
    assert esg.json("export", "--history", "--until", "2020-01-01") == []


def test_parquet_columns_have_types_even_when_they_are_empty(esg):
    esg("export", "latest/", "--format", "parquet")
    schemas = {file.stem: pq.read_schema(file) for file in (esg.cwd / "latest").iterdir()}
    for table, column, kind in [
        ("score", "esg", pa.float64()),
        ("score", "time", pa.timestamp("us", "UTC")),
        ("valuation", "adjustment_bps", pa.int64()),
        ("alert", "structural", pa.bool_()),
        ("credit.bonds", "bonds.maturity", pa.date32()),
        ("portfolio", "esg", pa.float64()),
        ("notice", "before.adjusted_target_price", pa.float64()),
    ]:
        assert schemas[table].field(column).type == kind
    assert not {"before", "after"} & set(schemas["notice"].names)
    assert pq.read_table(esg.cwd / "latest/alert.parquet")["headline"].to_pylist() == [HEADLINE]


def test_stdout_carries_no_control_characters(esg):
    as_csv, as_json = (esg("export", "-s", "alert", *flag).stdout for flag in ([], ["--json"]))
    assert not re.search("[\x1b\x9b\u202e]", as_csv + as_json)
    assert r"Spill \x1b[2J\x9b31m\u202e\nfake line" in as_csv
    assert json.loads(as_json)["headline"] == HEADLINE


@pytest.mark.parametrize("target", ["full/", "new/", "full/all.xlsx", "full/h.parquet --history"])
def test_no_room_leaves_the_earlier_export_as_it_was(esg, target):
    (esg.cwd / "full").mkdir(exist_ok=True)
    (esg.cwd / "full/score.csv").write_text("earlier")
    before = set(esg.cwd.iterdir())
    # There is room for the first table, and not for a later one.
    room = len(esg("export").stdout.encode()) + 50
    done = subprocess.run(
        [ESG, "export", *target.split()],
        cwd=esg.cwd,
        env=esg.env | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (done.returncode, "File too large" in done.stderr) == (1, True), done.stderr
    assert "Traceback" not in done.stderr
    assert set(esg.cwd.iterdir()) == before
    assert {f.name: f.read_text() for f in (esg.cwd / "full").iterdir()} == {"score.csv": "earlier"}


def test_no_room_for_a_new_name_takes_back_the_other_files(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("earlier")
    move = Path.replace

    def full(file, target):
        if file.name == "c.csv":
            raise OSError(errno.ENOSPC, "No space left on device")
        return move(file, target)

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(EsgError, match="No space left"):
        files.save_folder([ExportTable(name, ["x"], []) for name in "abc"], tmp_path, ".csv")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.csv": "earlier"}
