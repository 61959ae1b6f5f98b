"""A seeded run of faults, and the accounts that must balance after it."""

from collections import Counter, defaultdict
from contextlib import closing
from random import Random

from tests.chaos.cluster import FAULTS, Cluster
from tests.reference.gpf import assert_matches
from tests.support.events import encode
from tests.support.notices import assert_notices_are_the_crossings
from tests.support.processes import Cli


def run(folder, seed, count, report=lambda _: None):
    """Strike `count` times, with every kind in each round. Return how often each kind struck."""
    random, struck = Random(seed), Counter()
    with closing(Cluster(folder, random)) as cluster:
        cluster.accepted = cluster.mix.events(0)
        cluster.universe.send(cluster.accepted)
        while struck.total() < count:
            for fault in random.sample(FAULTS, len(FAULTS))[: count - struck.total()]:
                struck[fault] += 1
                report(f"{struck.total():4} {fault}")
                getattr(cluster, f"fault_{fault}")()
                cluster.recover()
        report(_balance(cluster))
    return struck


def _alerting(events):
    """The id of each controversy event, and of each retraction that takes one out or back in."""
    by_id, retractions = {}, defaultdict(list)

    def stands(item):
        return not any(map(stands, retractions[item["id"]]))

    for item in events:
        by_id[item["id"]] = target = item
        while target["type"] == "esg.event.retracted":
            target = by_id[target["data"]["id"]]
        stood = target is not item and stands(target)
        if target is not item:
            retractions[item["data"]["id"]].append(item)
        if target["type"] == "esg.controversy.alert" and stands(target) != stood:
            yield item["id"]


def _balance(cluster):
    universe, accepted = cluster.universe, cluster.accepted
    counts = cluster.client.hmget("esg:default:meta", "entries", "applied", "duplicates", "dead")
    entries, applied, duplicates, dead = map(int, counts)
    assert entries == cluster.client.xlen("esg:default:events") == applied + duplicates + dead
    assert applied == len(accepted)
    assert [kept for kept, _ in universe.dead()] == list(map(encode, cluster.poison))
    alerts = [alert["data"]["causes"][0]["id"] for alert in universe.signals("alert")]
    assert alerts == list(_alerting(accepted))
    assert_notices_are_the_crossings(universe)
    universe.assert_queues_are_sound()
    assert_matches(universe, accepted)
    Cli(cluster.folder, redis_url=cluster.server.url)("verify")
    return f"{entries:,} entries: {applied:,} applied, {duplicates:,} repeats, {dead} dead letters"
