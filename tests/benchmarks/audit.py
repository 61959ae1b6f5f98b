"""The audit commands at 15,000 companies."""

import time
from unittest.mock import patch

from tests.benchmarks import rig
from tests.support.events import encode, event
from worker.audit.explain import explain
from worker.audit.history import history
from worker.audit.rebuild import rebuild
from worker.audit.verify import verify
from worker.audit.what_if import what_if
from worker.methodologies.gpf.rules import scores


def run():
    with rig.scratch_server() as (server, folder):
        store, client = rig.load(server, folder).store, server.client
        client.config_set("slowlog-log-slower-than", 1000)

        def measure(name, work):
            client.slowlog_reset()
            started, cpu = time.perf_counter(), time.process_time()
            result = work()
            longest = max((entry["duration"] for entry in client.slowlog_get(128)), default=0)
            print(
                f"{name}: {time.perf_counter() - started:.2f} s ({time.process_time() - cpu:.2f} s "
                f"of CPU), longest server command {longest / 1000:.0f} ms",
                flush=True,
            )
            return result

        measure("explain", lambda: explain(store, "C100"))
        measure("history", lambda: history(store, "C100"))
        policy = [encode(event("policy.changed", rescale={"floor": 3}))]
        measure("what-if of a policy", lambda: what_if(store, policy))
        assert not measure("verify", lambda: verify(store)).differences

        client.delete(*client.keys("esg:default:state:*"))
        assert not measure("rebuild of every table", lambda: rebuild(store)).signals
        with patch.object(scores, "esg", lambda e, s, g, _: (e + s) / 2):
            done = measure("rebuild under another formula", lambda: rebuild(store))
            assert not verify(store).differences
        print(f"it corrected {sum(done.signals.values()):,} signals")
