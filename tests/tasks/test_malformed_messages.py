"""Whatever is pushed onto a Celery queue of ours, the worker goes on and nothing vanishes."""

import base64
import json
import re
import uuid
from contextlib import suppress

import pytest
from celery import Celery

from tests.support.events import company, encode, event
from tests.support.universe import Universe, eventually
from worker.store.versions import FORMAT, RULES

pytestmark = pytest.mark.integration


def message(body=None, headers=(), properties=(), **outer):
    """A call of `esg.submit` as a client in another language would write it."""
    body = [[[]], {}, None] if body is None else body
    return encode(
        {
            "body": base64.b64encode(encode(body)).decode(),
            "content-type": "application/json",
            "content-encoding": "utf-8",
            "headers": {"task": "esg.submit", "id": uuid.uuid4().hex} | dict(headers),
            "properties": {
                "delivery_tag": uuid.uuid4().hex,
                "delivery_info": {"exchange": "", "routing_key": "esg"},
                "body_encoding": "base64",
            }
            | dict(properties),
        }
        | outer
    )


MALFORMED = [
    *(b"hello", b"", b"\xff\x00\xfe", b"null", b"7", b"[]", b"{}", b"[" * 100_000),
    b'{"__type__": "datetime", "__value__": 1}',
    b'{"body": "e30=", "properties": {}}',
    message(headers={"task": "desk.on_signal"}),
    message(headers={"task": "celery.chord_unlock"}),
    message(headers={"task": ["esg.submit"]}),
    message(headers={"id": {}}),
    message(headers={"eta": "tomorrow"}),
    message(headers={"expires": 5}),
    message(headers={"timelimit": "soon"}),
    message(headers={"compression": "application/x-gzip"}),
    message(properties={"delivery_tag": []}),
    message(properties={"delivery_info": {}}),
    message(properties={"body_encoding": "rot13"}),
    *map(message, (b"{", b"\xff", 7, [], [[], [], {}], {"kwargs": {}}, [[[]], {}, {"chain": 1}])),
    message(**{"content-type": "application/x-python-serialize"}),
    message([[], {}, None], {"task": "esg.drain"}),
    message([[None], {}, None], {"task": "esg.drain"}),
    message([["a b"], {}, None], {"task": "esg.tick"}),
]


def test_each_malformed_message_becomes_one_dead_letter(running, live):
    live.client.lpush(f"esg.drain.{live.name}", *MALFORMED)
    eventually(lambda: len(live.dead()) == len(MALFORMED), 30)
    live.client.lpush(f"esg.upgrade.{live.name}.{FORMAT}-{RULES}", b"hello")
    eventually(lambda: len(live.dead()) > len(MALFORMED), 30)
    assert ("score", "A") in live.send(company("A", 5, 5, 5))
    assert [raw for raw, _ in live.dead()] == [*MALFORMED, b"hello"]
    assert all(f"XADD esg:{live.name}:events" in reason for reason in live.reasons())
    assert "no task 'desk.on_signal'" in " ".join(live.reasons())
    assert running[1].process.poll() is None


def test_an_event_on_the_queue_is_kept_and_can_be_sent_again(running, live, esg):
    first, stray = Universe(live.client, "u0"), encode(event("cg.rating", "A", stars=4))
    live.client.lpush("esg", stray)
    assert "an event, not a Celery message" in eventually(lambda: dict(first.dead()).get(stray))
    live.client.lpush(f"esg.drain.{live.name}", *map(encode, company("A", 5, 5, 5)))
    eventually(lambda: len(live.dead()) == 2)
    for letter, _ in live.client.xrange(live.store.streams.dead):
        esg("dead", "--retry", letter.decode())
    eventually(lambda: live.latest("score").get("A", {}).get("status") == "scored")


def test_a_dead_letter_waits_for_a_full_server(running, live):
    queue = f"esg.drain.{live.name}"
    # A task that ended on a full server would make the worker reconnect, and read nothing.
    eventually(lambda: not live.client.exists("esg.unacked"))
    # One transaction, so that the server is full by the time the worker gets the message.
    live.client.pipeline().lpush(queue, b"hello").config_set("maxmemory", 1).execute()
    try:
        # Celery may notice the full server first. The message then waits in its queue instead.
        with suppress(AssertionError):
            eventually(lambda: not live.client.exists(queue), 3)
        assert live.dead() == []
    finally:
        live.client.config_set("maxmemory", 0)
    assert [raw for raw, _ in eventually(live.dead)] == [b"hello"]


def test_every_valid_form_of_a_call_gets_through(running, live):
    def scored(name):
        return [company(name, 5, 5, 5), live.name]

    live.client.lpush("esg", message([scored("PLAIN"), {}, None]))
    live.client.lpush("esg", message({"args": scored("HYBRID")}))
    with Celery(broker=running[0].url, set_as_current=False) as app:
        options = {"compression": "gzip", "countdown": 0.1, "expires": 600, "priority": 6}
        app.send_task("esg.submit", scored("OPTIONS"), queue="esg", time_limit=60, **options)
        then = app.signature("esg.submit", scored("THEN"), queue="esg", immutable=True)
        app.send_task("esg.submit", scored("LINK"), queue="esg", link=then)
    with Celery(broker=running[0].url, set_as_current=False) as app:
        app.conf.task_protocol = 1
        app.send_task("esg.submit", scored("FIRST"), queue="esg")
    names = {"PLAIN", "HYBRID", "OPTIONS", "LINK", "THEN", "FIRST"}
    eventually(lambda: live.latest("score").keys() == names, 30)


def test_a_refused_call_that_comes_again_makes_one_dead_letter(running, live):
    first, body = Universe(live.client, "u0"), [["twice", "no such"], {}, None]
    live.client.lpush("esg", *(message(body, {"id": "same"}) for _ in range(2)))
    live.client.lpush("esg", message(body, {"id": "another"}))

    def calls():
        return [json.loads(raw) for raw, _ in first.dead() if b"twice" in raw]

    def in_hand():
        return [raw for raw in live.client.hvals("esg.unacked") if b"esg.submit" in raw]

    eventually(lambda: len(calls()) >= 2 and not live.client.exists("esg") and not in_hand())
    assert calls() == [{"args": body[0], "kwargs": {}}] * 2


# These come last. A message that meets the broken index stays in esg.unacked for some minutes.
@pytest.mark.parametrize(
    ("command", "kept"),
    [
        ("SET esg x", b"x"),
        ("XADD esg * event x", b""),
        ("SET esg.drain.{} x", b"x"),
        ("SET esg.unacked_index x", b"x"),
    ],
)
def test_a_key_of_the_wrong_type_is_moved_aside_and_scoring_goes_on(running, live, command, kept):
    first, words = Universe(live.client, "u0"), command.format(live.name).split()
    before = len(first.dead())
    live.client.pipeline().delete(words[1]).execute_command(*words).execute()
    assert ("score", "A") in live.send(company("A", 5, 5, 5))
    [(content, reason)] = eventually(lambda: first.dead()[before:])
    aside = re.match(rf"Celery's key {words[1]} held .* It is now (\S+)\. ", reason)[1]
    assert content == kept
    assert live.client.get(aside) == b"x" if kept else live.client.xlen(aside) == 1


def test_a_message_taken_while_the_index_was_broken_is_listed_to_come_back(running, live):
    held = json.dumps([json.loads(message()), "", "esg"])
    live.client.pipeline().set("esg.unacked_index", "x").hset("esg.unacked", "tag", held).execute()
    eventually(lambda: live.client.type("esg.unacked_index") == b"zset")
    assert eventually(lambda: live.client.zscore("esg.unacked_index", "tag"))
