"""Memory at 15,000 companies over a million events in ten years, in the worker and in Redis."""

from tests.benchmarks import rig, workload
from tests.support.processes import worker
from tests.support.universe import Universe
from worker.store import event_log, retention

STEP, STEPS, FIRST_YEAR = 100_000, 10, 2016


def run():
    with rig.scratch_server() as (server, folder), worker(server.url, folder / "w.log") as service:
        universe = Universe(server.client, archive_dir=folder / "archive")

        def used():
            return server.client.info("memory")["used_memory"]

        def apply(events):
            """Bytes that Redis then holds: at once, and after archiving."""
            event_log.append(universe.store, events)
            universe.settle(1800)
            held = used()
            retention.retain(universe.store, days=0)
            return held, used()

        empty = used()
        _, loaded = apply(workload.universe(time=f"{FIRST_YEAR}-01-01"))
        sizes, kept, recent = [], loaded, []
        for step in range(STEPS):
            before = kept
            held, kept = apply(workload.news(STEP, seed=step, year=FIRST_YEAR + step))
            recent.append((held - before) / STEP)
            sizes.append(max(child.memory_info().rss for child in service.descendants()) / 1e6)
        on_disk = sum(file.stat().st_size for file in folder.glob("archive/*/*"))
    events = STEP * STEPS
    print(f"pool process after each {STEP:,} events, MB: {' '.join(f'{s:.0f}' for s in sizes)}")
    print(
        f"Redis for each company, once archived: {(loaded - empty) / workload.COMPANIES:,.0f} bytes"
    )
    print(f"Redis for each event with its signals: {recent[-1]:,.0f} bytes")
    print(f"Redis for each event, once archived: {(kept - loaded) / events:,.0f} bytes")
    print(f"archive for each event: {on_disk / events:,.0f} bytes")
