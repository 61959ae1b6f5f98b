"""The schemas, models and settings that other systems are written against."""

import json
import subprocess
import sys
from random import Random

import pytest
from jsonschema import Draft202012Validator

from messages import SIGNAL_TYPES, EsgError, Streams, parse_event, parse_signal, schema
from messages.key_issues import HIERARCHY
from tests.support.events import encode, event
from tests.support.mixes import Mix
from worker.logs import redact
from worker.settings import Settings
from worker.store.address import Address


def test_real_events_and_signals_fit_their_schemas(universe):
    validators = {
        kind: Draft202012Validator(schema.json_schema(kind)) for kind in schema.message_types()
    }
    events = Mix(Random(1)).events(200)
    universe.send(events)
    signals = [signal for stream in SIGNAL_TYPES for signal in universe.signals(stream)]
    for message in events + signals:
        validators[message["type"]].validate(message)
    assert {"score", "valuation", "credit", "sector", "alert"} <= {
        parse_signal(json.dumps(signal)).data.stream for signal in signals
    }
    assert not validators["esg.cg.rating"].is_valid(event("cg.rating", "A", stars=6))


def test_every_reference_in_the_asyncapi_document_resolves():
    document = schema.asyncapi("1")
    references = set()
    json.loads(json.dumps(document), object_hook=lambda node: references.add(node.get("$ref")))
    for reference in references - {None}:
        place = document
        for name in reference.split("/")[1:]:
            place = place[name]
    assert len(references) > 20


def test_an_event_written_out_again_keeps_null_apart_from_left_out():
    parsed = parse_event(encode(event("company.updated", "A", sector=None, name="A")))
    assert json.loads(parsed.to_json())["data"] == {"sector": None, "name": "A"}


def test_a_consumer_reads_signals_of_a_later_release():
    data = {"version": 1, "causes": [], "policy": "p", "previous": None, "flags": [], "new": 7}
    later = event("signal.novel", "A", time="2030-01-01") | {"data": data}
    assert parse_signal(encode(later)).data.new == 7


def test_the_hierarchy_has_msci_s_3_pillars_10_themes_and_33_issues():
    themes = [issues for pillar in HIERARCHY.values() for issues in pillar.values()]
    assert (len(HIERARCHY), len(themes), sum(map(len, themes))) == (3, 10, 33)


def test_messages_imports_nothing_heavy():
    code = "import sys, messages; print({'redis', 'celery', 'numpy', 'worker'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", ["", "a:b", "a*", "a b", "-a", "a\n"])
def test_a_universe_name_cannot_reach_into_other_keys(name):
    with pytest.raises(EsgError, match="cannot name a universe"):
        Streams(name)


@pytest.mark.parametrize(
    "url",
    [
        "redis://:hunter2@localhost",
        "rediss://esg:p%40hunter2@localhost:6380/1",
        "redis://esg:p@hunter2@localhost",
        "sentinel://:hunter2@a:1,b:2/main?sentinel_password=hunter2",
        "unix:///run/redis.sock?db=1&password=hunter2",
    ],
)
def test_an_address_never_shows_its_password(url):
    address = Address.of(Settings(redis_url=url))
    assert "hunter2" not in f"{address} {address!r} {redact(f'cannot reach {url} now')}"


@pytest.mark.parametrize("url", ["redis://:hunter/2@localhost", "redis://a:12#hunter@b", "hunter2"])
def test_a_malformed_url_is_refused_without_being_quoted(url):
    with pytest.raises(EsgError, match="not a valid URL") as refusal:
        Address.of(Settings(redis_url=url))
    assert "hunter" not in str(refusal.value)


@pytest.mark.parametrize("login", ["svc@fund:hunter2", "esg:correct hunter2"])
def test_an_unescaped_login_is_masked_too(login):
    assert "hunter2" not in str(Address.of(Settings(redis_url=f"redis://{login}@localhost")))


@pytest.mark.parametrize("option", ["protocol=3", "decode_responses=1", "ssl_cert_reqs=CERT_NONE"])
def test_a_url_option_that_would_break_the_worker_is_refused_by_name(option):
    with pytest.raises(EsgError, match=option.partition("=")[0]):
        Address.of(Settings(redis_url=f"rediss://localhost?{option}"))


def test_a_tls_path_holds_in_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    client = Address.of(Settings(redis_url="rediss://localhost?ssl_ca_certs=ca.pem")).connect()
    assert client.get_connection_kwargs()["ssl_ca_certs"] == str(tmp_path / "ca.pem")
