"""Writing in the console, on a real `esg serve` with a real worker."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from io import BytesIO

import pytest

from tests.support import paper
from tests.support.events import event
from tests.support.universe import eventually
from tests.support.web import (
    PASSWORD,
    READER,
    TOKEN,
    WRITER,
    Visitor,
    add_users,
    hidden_fields,
    serving,
    words,
)
from worker.deliveries.inbox import REPORT_SUFFIX
from worker.feeds.options import Options
from worker.web.users import Users
from worker.web.writing.drafts import Drafts, FileDraft

pytestmark = pytest.mark.integration

POSTS = ("upload", "confirm", "discard", "undo", "decide", "held", "case", "override")
SLIP = b"subject,vendor,e,s,g\nGG,msci,7.8,0.38,7.6\nBB,msci,high,1,1\n"
NEXT_MONTH = str(datetime.now(UTC).date() + timedelta(30))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("writing")


@pytest.fixture(scope="module")
def address(running, folder):
    settings = {
        "universes": ",".join(f"u{number}" for number in range(12)),
        "web_users": add_users(folder / "users.toml"),
        "web_token": TOKEN,
        "web_upload_mb": 0.01,
        "inbox": folder / "inbox",
    }
    with serving(folder, running[0].url, **settings) as (client, service):
        yield client.base_url
    assert PASSWORD not in service.log.read_text()


@pytest.fixture
def analyst(address, live):
    live.send(paper.three_companies())
    visitor = Visitor(address, live.name)
    assert visitor.sign_in().is_success
    return visitor


def logged(universe):
    """The events after the 14 of the paper."""
    entries = universe.client.xrange(f"esg:{universe.name}:events")
    return [json.loads(fields[b"event"]) for _, fields in entries[14:]]


def twice_at_once(send):
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(lambda _: send(), range(2)))


def test_a_file_is_previewed_then_sent_once_then_undone_once(analyst, live):
    before = live.latest("score")
    preview = analyst.upload("C:\\scores\\คะแนน.csv", SLIP)
    for expected in ("คะแนน.csv, row 3", "from 3.8 to 0.38", "Would move 3 scores"):
        assert expected in words(preview)
    assert logged(live) == []

    for done in twice_at_once(lambda: analyst.post("/confirm", hidden_fields(preview))):
        assert "Moved 3 scores" in words(done)
    assert "Sent: คะแนน.csv" in words(analyst.post("/discard", hidden_fields(preview)))
    assert [(one["subject"], one["sentby"]) for one in logged(live)] == [("GG", WRITER)]
    assert f"{WRITER} through console" in words(analyst.get("/deliveries"))

    plan = analyst.get("/undo", id="คะแนน.csv")
    assert "Would move 3 scores" in words(plan)
    assert analyst.post("/undo", hidden_fields(plan) | {"id": "คะแนน.csv"}).status_code == 409
    for done in twice_at_once(lambda: analyst.post("/undo", hidden_fields(plan))):
        assert "Undone: คะแนน.csv" in words(done)
    assert [one["sentby"] for one in logged(live)] == [WRITER, WRITER]
    assert live.latest("score") == before


def test_a_discarded_unreadable_or_large_file_sends_nothing(analyst, live):
    form = hidden_fields(analyst.upload("a.csv", SLIP))
    analyst.post("/discard", form)
    assert "Discarded" in words(analyst.post("/confirm", form))
    assert "Nothing in it can be sent" in words(analyst.upload("a.pdf", b"%PDF-1.7"))
    for size in (10_001, 200_000):
        assert analyst.upload("large.csv", b"a" * size).status_code == 413
    assert analyst.post("/upload", None, content=iter([b"a=1"])).status_code == 411
    for option in ({"layout": "users.toml"}, {"as_of": "soon"}):
        assert analyst.upload("a.csv", SLIP, **option).status_code == 422
    statuses = [analyst.upload("a.csv", b"a").status_code for _ in range(10)]
    assert (statuses[0], statuses[-1]) == (200, 429)
    for draft in analyst.get("/deliveries").text.split("&amp;id=")[1:]:
        analyst.post("/discard", form | {"id": draft.partition('"')[0]})
    assert "Your drafts" not in words(analyst.get("/deliveries"))
    assert logged(live) == []


def test_an_unconfirmed_draft_expires():
    drafts = Drafts(most_mb=1, minutes=0.01)
    drafts.add(FileDraft("d", WRITER, "default", "a.csv", Options()), BytesIO(SLIP))
    with drafts.opened("d", WRITER, "default") as (kept, path):
        assert drafts.of(READER, "default") == []
        eventually(lambda: kept.file.closed)
        assert (drafts.of(WRITER, "default"), path.read_bytes()) == ([], SLIP)
    assert not path.exists()


def test_an_override_is_entered_shown_beside_the_model_and_ended(analyst, live):
    form = hidden_fields(analyst.get("/override", id="SS"))
    form |= {"g": "9", "reason": "A new board", "until": NEXT_MONTH, "by": "someone else"}
    for wrong, problem in (
        ({"g": "11"}, "G: expected a score from 0 to 10"),
        ({"g": "nan"}, "G: expected a score from 0 to 10"),
        ({"g": ""}, "at least one of e, s and g"),
        ({"reason": " "}, "Reason: say why"),
        ({"until": "2020-01-01"}, "expected today or later"),
        ({"until": "2570-01-01"}, "use 2027"),
    ):
        refused = analyst.post("/override", form | wrong)
        assert (refused.status_code, problem in words(refused)) == (422, True)
    for _ in range(2):  # The second time is a reload.
        preview = analyst.post("/override", form)
        analyst.post("/confirm", hidden_fields(preview) | {"id": preview.url.params["id"]})
    [sent] = logged(live)
    assert (sent["sentby"], sent["data"]["by"]) == (WRITER, WRITER)
    # By hand: 0.05 × 6.86 + 0.60 × 4 + 0.35 × 9 = 5.89.
    page = analyst.get("/company", id="SS")
    assert "G 9.0 (model 6.0), ESG 5.9 (model 4.8)" in words(page)

    analyst.post("/confirm", hidden_fields(analyst.post("/end-override", hidden_fields(page))))
    assert live.latest("score")["SS"]["esg"] == 4.8
    assert analyst.post("/end-override", hidden_fields(page)).status_code == 422


def test_a_case_is_entered_and_then_updated(analyst, live):
    new = hidden_fields(analyst.get("/case", id="GG"))
    new |= {"case_id": "spill", "pillar": "e", "severity": "severe", "day": "2026-02-01"}
    new["headline"] = "An oil spill"
    for wrong in ({"day": NEXT_MONTH}, {"pillar": ""}, {"key_issue": "labor_management"}):
        assert analyst.post("/case", new | wrong).status_code == 422
    analyst.post("/confirm", hidden_fields(analyst.post("/case", new)))
    assert "has a case spill already" in words(analyst.post("/case", new | {"form": "another"}))
    assert "Case spill has this headline" in words(analyst.post("/case", new | {"case_id": ""}))

    update = analyst.get("/case", id="GG", case="spill")
    assert '<option value="severe" selected>' in update.text
    news = new | hidden_fields(update) | {"status": "concluded", "day": ""}
    analyst.post("/confirm", hidden_fields(analyst.post("/case", news)))
    assert [(one.get("time"), one["sentby"]) for one in logged(live)] == [
        ("2026-02-01T00:00:00Z", WRITER),
        (None, WRITER),
    ]
    assert [alert["data"]["status"] for alert in live.signals("alert")] == ["ongoing", "concluded"]


def test_a_match_is_decided_once_in_the_users_name(analyst, live):
    live.send(
        event("company.updated", "SS", name="Siam Sugar PCL", ids={"ticker": "SS"}),
        event("company.updated", "SIAM", source="other", name="Siam Sugar PCL", market="TH"),
    )
    page = analyst.get("/matches")
    assert "1 to review" in words(page)
    form = hidden_fields(page) | {"choice": "different", "reason": "Two firms"}
    twice_at_once(lambda: analyst.post("/decide", form))
    [decided] = [one["data"] for one in logged(live) if one["type"] == "esg.match.decided"]
    assert decided == {"company": "SS", "same": False, "by": WRITER, "reason": "Two firms"}
    assert "0 to review" in words(analyst.get("/matches"))


def test_the_inboxs_failed_and_held_files_are_shown_and_decided(address, folder):
    for state in ("held", "failed"):
        (inbox := folder / "inbox" / state).mkdir(parents=True)
        (inbox / f"{state}.csv").write_text("a")
        (inbox / f"{state}.csv{REPORT_SUFFIX}").write_text(f"why it is <b>{state}</b>")
    analyst = Visitor(address, "u0")
    assert "1 file held in the inbox 1 file failed" in words(analyst.sign_in())
    page = analyst.get("/deliveries")
    assert all(f"why it is <b>{state}</b>" in words(page) for state in ("held", "failed"))
    analyst.post("/held", hidden_fields(page) | {"choice": "approve"})
    assert (folder / "inbox/held/approved/held.csv").exists()


def test_only_a_signed_in_writer_on_the_consoles_own_page_can_write(analyst, address, live):
    form = hidden_fields(analyst.upload("a.csv", SLIP))
    reader, stranger = Visitor(address, live.name), Visitor(address, live.name)
    reader.sign_in(READER)
    assert "Enter a case" not in words(reader.get("/company", id="SS"))
    attempts = [
        (analyst, form | {"token": ""}, {}),
        (analyst, form | {"token": hidden_fields(reader.get("/"))["token"]}, {}),
        (analyst, form, {"headers": {"Sec-Fetch-Site": "same-site"}}),
        (analyst, form, {"headers": {"Origin": "https://elsewhere.test"}}),
        (reader, form | hidden_fields(reader.get("/")), {}),
        (stranger, form | hidden_fields(stranger.get("/sign-in")), {}),
        (stranger, form, {"headers": {"Authorization": f"Bearer {TOKEN}"}}),
        (stranger, form, {"auth": (WRITER, TOKEN)}),
    ]
    for path in (*POSTS, "end-override"):
        statuses = {who.post(f"/{path}", sent, **how).status_code for who, sent, how in attempts}
        assert statuses == {403}, path
    assert analyst.client.post("/events", json=[]).status_code == 401
    assert stranger.sign_in(WRITER, TOKEN).status_code == 403
    assert logged(live) == []


def test_a_session_reads_through_a_proxy_until_it_is_ended(address, folder):
    users, visitor = Users(folder / "users.toml"), Visitor(address, "u0")
    visitor.client.headers["X-Forwarded-For"] = "127.0.0.2"
    users.add("mali", PASSWORD, write=True)
    assert visitor.get("/companies").status_code == 401
    page, cookies = visitor.sign_in("mali"), dict(visitor.client.cookies)
    assert page.status_code == 200
    visitor.post("/sign-out", hidden_fields(page))
    visitor.client.cookies = cookies
    assert visitor.get("/companies").status_code == 401

    visitor.client.cookies = {}
    assert visitor.sign_in("mali").status_code == 200
    users.add("mali", "another long password", write=True)
    assert visitor.get("/companies").status_code == 401
    assert [visitor.sign_in("mali").status_code for _ in range(6)] == [403] * 5 + [429]
    over_tls = Visitor(address, "u0").client.get("/sign-in", headers={"X-Forwarded-Proto": "https"})
    assert over_tls.headers["set-cookie"].endswith("httponly; samesite=lax; secure")
