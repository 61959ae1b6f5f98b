"""Show the backlog and its age, consumer lag, and the server's settings."""

from typing import Any

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, print_table, say
from worker.formulas.counting import counted
from worker.methodologies.gpf.rules.scores import ON_DEFAULT_WEIGHTS
from worker.reports.text.summaries import group_lag
from worker.settings import Settings
from worker.store import health


def run(universe: Universe = None, as_json: Json = False) -> None:
    for name in [universe] if universe else Settings.load().served:
        with open_store(name) as store:
            server = health.server(store)
            upgrade = health.upgrade(store)
            todo = upgrade.pop("todo")
            record = health.record(store)
            problem = record.pop("problem")
            [on_default_weights] = store.sizes([ON_DEFAULT_WEIGHTS.name])
            report = {
                "universe": name,
                **health.backlog(store),
                **record,
                **upgrade,
                "on_default_weights": None if upgrade["needs_upgrade"] else on_default_weights,
                "queues": health.queues(store),
                "server": server,
                "warnings": health.risks(server),
            }
        report["warnings"] += filter(None, (problem, todo))
        if report["wrong_ids"] or report["ids_ahead"]:
            report["warnings"].append(
                "the log has entry ids that are not the time of arrival, so workers have dated "
                f"{counted(report['wrong_ids'], 'event')} by the server's clock: producers must "
                "give XADD the id *"
            )
        if report["lost"]:
            report["warnings"].append(
                f"{counted(report['lost'], 'event was', 'events were')} trimmed or deleted "
                "before a worker read them: "
                "producers must not use MAXLEN"
            )
        (print_json if as_json else _print_status)(report)


def _print_status(report: dict[str, Any]) -> None:
    say(f"Universe {report['universe']}")
    oldest = f", the oldest {report['backlog_age_seconds']} s old" if report["backlog"] else ""
    say(f"  backlog  {counted(report['backlog'], 'event')}{oldest}")
    say(
        f"  events   {report['applied']:,} applied, {counted(report['duplicates'], 'duplicate')}, "
        f"{counted(report['dead_letters'], 'dead letter')}"
    )
    if (count := report["on_default_weights"]) is not None:
        scored = counted(count, "scored company rests", "scored companies rest")
        say(f"  weights  {scored} on default weights")
    say(f"  stored   format {report['format']}, scoring rules {report['rules']}")
    say("  server   " + ", ".join(f"{name} {value}" for name, value in report["server"].items()))
    rows = (
        (queue["stream"], f"{queue['signals']:,}", "; ".join(map(group_lag, queue["groups"])))
        for queue in report["queues"]
    )
    print_table(("queue", "signals", "consumer groups"), rows, "  ")
    for warning in report["warnings"]:
        say(f"  warning: {warning}")
