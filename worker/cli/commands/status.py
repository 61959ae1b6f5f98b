"""Show the backlog and its age, consumer lag, and the server's settings."""

from typing import Any

from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, print_table, say
from worker.methodologies.gpf.rules.scores import ON_DEFAULT_WEIGHTS
from worker.settings import load_settings
from worker.store import health


def run(universe: Universe = None, as_json: Json = False) -> None:
    for name in [universe] if universe else load_settings().served:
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
                f"{report['wrong_ids']:,} events by the server's clock: producers must give XADD "
                "the id *"
            )
        if report["lost"]:
            report["warnings"].append(
                f"{report['lost']} events were trimmed or deleted before a worker read them: "
                "producers must not use MAXLEN"
            )
        (print_json if as_json else _print_status)(report)


def _print_status(report: dict[str, Any]) -> None:
    say(f"Universe {report['universe']}")
    say(
        f"  backlog  {report['backlog']:,} events, the oldest {report['backlog_age_seconds']} s old"
    )
    say(
        f"  events   {report['applied']:,} applied, {report['duplicates']:,} duplicates, "
        f"{report['dead_letters']:,} dead letters"
    )
    if (count := report["on_default_weights"]) is not None:
        say(f"  weights  {count:,} scored companies rest on default weights")
    say(f"  stored   format {report['format']}, scoring rules {report['rules']}")
    say("  server   " + ", ".join(f"{name} {value}" for name, value in report["server"].items()))
    print_table(
        ("queue", "signals", "consumer groups"),
        (
            (
                queue["stream"],
                f"{queue['signals']:,}",
                "; ".join(map(_group_summary, queue["groups"])),
            )
            for queue in report["queues"]
        ),
        indent="  ",
    )
    for warning in report["warnings"]:
        say(f"  warning: {warning}")


def _group_summary(group: dict[str, Any]) -> str:
    lag = "unknown" if group["lag"] is None else group["lag"]
    behind = f", {group['lag_seconds']:g} s behind" if group["lag_seconds"] else ""
    return f"{group['group']}: lag {lag}, pending {group['pending']}{behind}"
