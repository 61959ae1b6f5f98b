"""A server, two workers and a producer, and each fault that can befall them."""

import signal
import time
from contextlib import suppress

import psutil
import pytest
from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from messages import EsgError
from tests.chaos.disk import small_disk
from tests.chaos.proxy import Proxy
from tests.support.events import encode, event
from tests.support.mixes import Mix
from tests.support.processes import Server, is_alive, worker
from tests.support.universe import Universe, eventually
from worker.store.backup import back_up
from worker.store.store import END, order

_LOG = "esg:default:events"
_APP = "tests.faults.poisoned_app"


class _MarketMix(Mix):
    """Only a few companies get a parent or merge, or a long run would leave none to score."""

    def make_parent(self, _):
        return super().make_parent(self.pick(self.companies[:30]))

    def make_merger(self, _):
        return super().make_merger(self.pick(self.companies[20:30]))


class Cluster:
    """Each `fault_` method strikes while there is work in hand."""

    def __init__(self, folder, random):
        self.folder, self.random = folder, random
        self.mix = _MarketMix(random, companies=150)
        self.accepted, self.poison = [], []
        self.server = Server(folder / "server")
        self.client = self.server.client
        self.universe = Universe(self.client)
        self.proxy = Proxy(self.server.port)
        self.workers = [self._worker(number) for number in range(2)]

    def close(self):
        for one in self.workers:
            one.kill()
        self.proxy.close()
        self.server.kill()

    def produce(self, count=None):
        """Add new events, retractions of new and old ones, and some that were sent before."""
        events = self.mix.changes(count or self.random.choice((30, 100, 200)))
        events += self.mix.retractions(self._retractable(events))
        repeats = self.random.sample(self.accepted, min(5, len(self.accepted)))
        self.universe.add(events, repeats)
        self.accepted += events

    def _retractable(self, new):
        """Some new and old events. A retraction replays the history of its target's row.

        Late in a long run, only a company's own rows are still short enough for that.
        """
        some = self.random.choices(new, k=60) + self.random.choices(self.accepted, k=30)
        if len(self.accepted) < 20_000:
            return [item for item in some if not item.get("subject", "").startswith("POISONED")]
        return [item for item in some if item.get("subject") in self.mix.companies]

    def work_in_hand(self):
        """Return at some point of a batch, with the worker that is on it."""
        self.produce()
        holder = eventually(self._lease_holder)
        self.produce(self.random.choice((100, 100, 100, 100, 300, 300, 300, 300, 300, 2100)))
        time.sleep(self.random.uniform(0, 0.15))
        return holder

    def fault_pool_killed(self):
        for process in self.work_in_hand().descendants():
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def fault_worker_killed(self):
        victim = self.work_in_hand()
        victim.kill()
        number = self.workers.index(victim)
        self.workers[number] = self._worker(number)

    def fault_server_killed(self):
        self.work_in_hand()
        self.server.kill()
        time.sleep(self.random.uniform(0, 1))
        self.server.start()

    def fault_worker_frozen(self):
        frozen = self.work_in_hand()
        frozen.signal_all(signal.SIGSTOP)
        self.produce()
        self.universe.settle(120)
        frozen.signal_all(signal.SIGCONT)

    def fault_reply_cut(self):
        cuts, self.proxy.armed = self.proxy.cuts, True
        self.produce()
        eventually(lambda: self.proxy.cuts > cuts, 120)

    def fault_scripts_flushed(self):
        self.work_in_hand()
        self.client.script_flush()

    def fault_queue_purged(self):
        """Workers stop taking from the queue, so that a real wake-up waits there to be purged."""
        queue = "esg.drain.default"
        with Celery(broker=self.server.url, set_as_current=False) as app:
            app.conf.control_exchange = "esg"

            def order(command):
                # kombu's pools are global, and may hold connections to a server since killed.
                with suppress(RedisError, OperationalError):
                    return len(command(queue, reply=True, limit=2, timeout=3)) == 2

            eventually(lambda: order(app.control.cancel_consumer), 120)
            eventually(lambda: not self.client.exists("esg:default:lease"))
            self.produce()
            eventually(lambda: self.client.delete(queue))
            eventually(lambda: order(app.control.add_consumer), 120)

    def fault_out_of_memory(self):
        self.work_in_hand()
        self.produce(600)
        self.client.config_set("maxmemory", 1)
        time.sleep(self.random.uniform(0.5, 2))
        self.client.config_set("maxmemory", 0)

    def fault_lethal_event(self):
        name = f"POISONED{len(self.poison)}"
        # In a market of its own, the lethal score is never equated to another value.
        profile = event("company.updated", name, time="2026-01-01", sector="Banks", market="NO")
        self.poison.append(event("vendor.score", name, vendor="msci", e=6.66001, s=5, g=5))
        self.accepted.append(profile)
        self.universe.add(profile, self.poison[-1])
        self.produce(30)

    def fault_own_id(self):
        """A producer chooses an id ahead of the clock: by seconds, or the highest there is."""
        self.work_in_hand()
        store, events = self.universe.store, self.mix.changes(30)
        ahead = max(store.now(), order(store.newest_id(_LOG))[0]) + 20_000
        for item, chosen in zip(events, (f"{ahead}-*", END), strict=False):
            self.client.xadd(_LOG, {"event": encode(item)}, id=chosen)
        eventually(lambda: store.newest_id(_LOG) != END, 120)
        self.universe.add(events[2:])
        self.accepted += events

    def fault_backup_disk_full(self):
        self.work_in_hand()
        file = self.folder / "never.zip"
        with small_disk(2000), pytest.raises(EsgError, match="cannot write"):
            back_up(self.universe.store, file)
        assert not [*self.folder.glob(".esg-*"), *self.folder.glob(file.name)]

    def recover(self):
        self.universe.settle(180)
        for one in self.workers:
            assert is_alive(psutil.Process(one.process.pid)), f"a worker exited: see {one.log}"

    def _worker(self, number):
        return worker(self.proxy.url, self.folder / f"worker{number}.log", app=_APP)

    def _lease_holder(self):
        """The lease names its task, and so does the log of the worker that runs it."""
        with suppress(RedisError):
            if not (task := self.client.get("esg:default:lease")):
                self.produce(30)
                time.sleep(0.2)
                return None
            for one in self.workers:
                with one.log.open("rb") as log:
                    log.seek(max(0, one.log.stat().st_size - 100_000))
                    if task in log.read():
                        return one
        return None


FAULTS = sorted(name.removeprefix("fault_") for name in dir(Cluster) if name.startswith("fault_"))
