"""The webhook and the JSON routes, on a real `esg serve`."""

import asyncio
import json

import httpx
import pytest
from jsonschema import Draft202012Validator

from tests.support import paper
from tests.support.bad_events import BAD
from tests.support.events import company, encode, event
from tests.support.processes import Cli, free_port
from tests.support.universe import DrainedUniverse
from tests.support.web import TOKEN, serving
from worker.settings import Settings
from worker.web.access import Access
from worker.web.app import create_app

pytestmark = pytest.mark.integration

WRITE = {"Authorization": f"Bearer {TOKEN}"}
SINGLE = WRITE | {"Content-Type": "application/cloudevents+json; charset=utf-8"}
BATCH = WRITE | {"Content-Type": "application/cloudevents-batch+json"}


@pytest.fixture(scope="module")
def web(shared_server, tmp_path_factory):
    settings = {"web_token": TOKEN, "universes": "default,other"}
    with serving(tmp_path_factory.mktemp("web"), shared_server.url, **settings) as (
        client,
        service,
    ):
        yield client
    assert TOKEN not in service.log.read_text()
    assert service.lines("serving")


@pytest.fixture
def universe(real_client):
    return DrainedUniverse(real_client)


def stored(universe):
    return [fields[b"event"] for _, fields in universe.client.xrange(f"esg:{universe.name}:events")]


def test_single_batch_and_binary_events_are_stored_before_the_answer(web, universe):
    *batch, single = paper.three_companies()
    assert web.post("/events", content=encode(single), headers=SINGLE).status_code == 202
    answer = web.post("/events", content=json.dumps(batch), headers=BATCH)
    assert (answer.status_code, len(answer.json()["entries"])) == (202, len(batch))
    assert stored(universe) == list(map(encode, [single, *batch]))

    attributes = {"specversion": "1.0", "id": "b", "source": "iod", "type": "esg.cg.rating"}
    binary = {f"ce-{name}": value for name, value in (attributes | {"subject": "B%42"}).items()}
    assert web.post("/events", json={"stars": 5}, headers=WRITE | binary).status_code == 202
    universe.settle()
    assert web.get("/api/signals/valuation/SS").json()["data"]["adjusted_target_price"] == 42.6
    assert web.get("/api/signals/score/BB").json()["data"]["g"] == 4.1


def post_binary(web, *headers, content_type="application/json"):
    attributes = {"specversion": "1.0", "id": "b", "source": "iod", "type": "esg.cg.rating"}
    fixed = WRITE | {f"ce-{name}": value for name, value in attributes.items()}
    fixed["content-type"] = content_type
    return web.post("/events", content=b'{"stars": 5}', headers=[*fixed.items(), *headers])


@pytest.mark.parametrize(
    ("header", "subject"),
    [
        ('"PTT"', "PTT"),
        (r'"A \"B\" \\C"', 'A "B" \\C'),
        ('"%50TT"', "PTT"),
        ("%22PTT%22", '"PTT"'),
        ("A%2542", "A%42"),
        ("Euro%20%e2%82%ac", "Euro €"),
        ("ปตท".encode(), "ปตท"),
    ],
)
def test_a_binary_header_is_unquoted_and_then_percent_decoded_once(web, universe, header, subject):
    assert post_binary(web, ("ce-subject", header)).status_code == 202
    assert json.loads(stored(universe)[0])["subject"] == subject


@pytest.mark.parametrize(
    "values", [["A%C0%A0"], ["%FF"], ["%ED%A0%80"], ['"%E2%82"'], [b"A\xe9"], ["A", "B"]]
)
def test_a_binary_header_with_no_single_meaning_is_refused(web, universe, values):
    answer = post_binary(web, *(("ce-subject", value) for value in values))
    assert (answer.status_code, stored(universe)) == (400, [])
    assert "ce-subject" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("content_type", "status"),
    [
        ("application/vnd.iod.rating+json; charset=utf-8", 202),
        ("Application/LD+JSON", 202),
        ("text/json", 202),
        ("application/json-seq", 415),
        ("application/xml", 415),
        ("application/cloudevents+avro", 415),
        # This is structured mode, in which the body is not a whole event.
        ("application/cloudevents+json", 422),
    ],
)
def test_binary_data_may_be_of_any_json_type(web, universe, content_type, status):
    headers = ("ce-subject", "A"), ("ce-esgpriority", "3")
    assert post_binary(web, *headers, content_type=content_type).status_code == status
    kept = [(one["data"], one["esgpriority"]) for one in map(json.loads, stored(universe))]
    assert kept == ([({"stars": 5}, 3)] if status == 202 else [])


@pytest.mark.parametrize("kind", sorted(BAD.keys() - {"a list", "very deep", "no parameter"}))
def test_an_invalid_event_is_refused_with_its_cause(web, universe, kind):
    bad, words = BAD[kind]
    answer = web.post("/events", content=encode(bad), headers=SINGLE)
    assert (answer.status_code, stored(universe)) == (422, [])
    assert words in answer.json()["detail"][0]["reason"]


def test_a_batch_is_stored_whole_or_not_at_all(web, universe):
    bad = event("cg.rating", "A", stars=6)
    answer = web.post("/events", json=[*company("A", 5, 5, 5), bad], headers=BATCH)
    [problem] = answer.json()["detail"]
    assert (answer.status_code, problem["index"], problem["id"]) == (422, 2, bad["id"])
    assert problem["reason"].startswith("data.stars")
    assert stored(universe) == []


@pytest.mark.parametrize(
    ("body", "headers", "status"),
    [
        (b"[{", BATCH, 400),
        (b"[" * 400_000, BATCH, 400),
        (b" " * 8_000_001, SINGLE, 413),
        (json.dumps([{}] * 1001), BATCH, 413),
        (b"{}", WRITE | {"Content-Type": "text/plain"}, 415),
        (b"{}", {"Content-Type": "application/json"}, 401),
        (b"{}", SINGLE | {"Authorization": "Bearer wrong"}, 401),
    ],
    ids=["broken", "deep", "large", "many", "type", "no token", "wrong token"],
)
def test_limits(web, universe, body, headers, status):
    assert web.post("/events", content=body, headers=headers).status_code == status
    assert stored(universe) == []


def test_a_full_server_asks_the_sender_to_come_back(web, universe):
    universe.client.config_set("maxmemory", universe.client.info()["used_memory"])
    try:
        answer = web.post("/events", json=company("A", 5, 5, 5), headers=BATCH)
    finally:
        universe.client.config_set("maxmemory", 0)
    assert (answer.status_code, answer.headers["retry-after"], stored(universe)) == (429, "30", [])


def test_results_come_in_pages_and_by_universe(web, universe):
    universe.send(paper.three_companies())
    first = web.get("/api/signals/score", params={"limit": 2}).json()
    second = web.get("/api/signals/score", params={"after": first["next"]}).json()
    assert [s["subject"] for s in first["signals"] + second["signals"]] == ["BB", "GG", "SS"]
    assert second["next"] is None
    assert (
        web.get(f"/api/signals/sector/TH/{paper.FINANCE}").json() == universe.signals("sector")[0]
    )
    assert web.get("/api/status").json()["applied"] == 14
    for missing in ("score/SS?universe=other", "score/SS?universe=none", "scores", "score/ZZ"):
        assert web.get(f"/api/signals/{missing}").status_code == 404


def test_the_openapi_document_describes_real_events(web):
    document = web.get("/openapi.json").json()
    assert {"/events", "/api/signals/{stream}"} <= document["paths"].keys()
    validator = Draft202012Validator({"$ref": "#/components/schemas/Event", **document})
    assert all(map(validator.is_valid, paper.three_companies()))
    assert not validator.is_valid(event("cg.rating", "A", stars=6))


def test_reading_under_another_name_or_through_a_proxy_needs_the_token(web, universe):
    for headers in ({"Host": "elsewhere.test"}, {"X-Forwarded-For": "127.0.0.2"}):
        assert web.get("/companies", headers=headers).status_code == 401
        assert web.get("/companies", headers=headers, auth=("", TOKEN)).status_code == 200
    assert web.post("/events", json=[], auth=("", TOKEN)).status_code == 401


def test_off_loopback_every_route_needs_the_token(shared_server, universe):
    app = create_app(Settings(redis_url=shared_server.url), Access(loopback=False, token=TOKEN))
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost")
    for path in ("/", "/companies", "/operations", "/api/status", "/openapi.json"):
        answers = (asyncio.run(client.get(path, headers=headers)) for headers in ({}, WRITE))
        assert [answer.status_code for answer in answers] == [401, 200]


def test_without_a_token_it_takes_no_writes_and_stays_on_loopback(tmp_path):
    url = f"redis://:hunter2@127.0.0.1:{free_port()}"
    assert "without a token" in Cli(tmp_path)("serve", "--host", "0.0.0.0", status=1).stderr
    with serving(tmp_path, url) as (client, _):
        assert client.post("/events", json=[], headers=WRITE).status_code == 403
        away = client.get("/api/status")
    assert (away.status_code, "hunter2" in away.text) == (503, False)


def test_the_console_tells_of_a_damaged_result_queue(web, universe):
    universe.send(paper.three_companies())
    assert "trimmed" not in web.get("/operations", headers=WRITE).text
    universe.client.xtrim("esg:default:signals:score", 1, approximate=False)
    universe.client.xadd("esg:default:signals:alert", {"note": "typed by hand"})
    assert "trimmed" in web.get("/operations", headers=WRITE).text
    assert "SS" in web.get("/live", headers=WRITE).text
