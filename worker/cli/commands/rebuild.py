"""Repair the stored state from the event log, and correct any signal that differs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from worker.audit import rebuild as audit
from worker.audit.preview import Correction, Preview, preview
from worker.cli import policy_file
from worker.cli.connection import open_store
from worker.cli.options import Json, Universe
from worker.cli.terminal import print_json, print_table, say
from worker.reports.text.derivations import figure
from worker.reports.text.summaries import with_flags

_CROSSING = ("esg", "adjustment_bps", "adjusted_target_price")


def run(
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the corrections, and change nothing.")
    ] = False,
    policy: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --dry-run: as if this policy were applied first."),
    ] = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    if policy and not dry_run:
        raise typer.BadParameter("--policy needs --dry-run. `esg policy --apply` applies a policy")
    change = policy_file.read(policy).to_json().encode() if policy else None
    with open_store(universe) as store:
        if dry_run:
            (print_json if as_json else _print_preview)(preview(store, change))
        else:
            (print_json if as_json else _print_rebuild)(audit.rebuild(store))


def _print_rebuild(done: audit.Rebuild) -> None:
    if not done.changed:
        say("Nothing to repair: the store is what the log gives.")
        return
    if done.upgraded:
        say("Upgraded the rows of an earlier release. Its workers can no longer write here.")
    say(f"Rows repaired: {_counted(done.rows)}")
    say(f"Signals corrected: {_counted(done.signals)}")
    say(f"Signals sent again: {_counted(done.resent)}")


def _print_preview(found: Preview) -> None:
    if found.crossings:
        header = ("crosses a threshold", "rule", "ESG", "bps", "adjusted target")
        print_table(header, map(_crossing, found.crossings))
        say()
    if found.corrections:
        rows = ((one.stream, one.subject, _correction(one)) for one in found.corrections)
        print_table(("stream", "subject", "correction"), rows)
        say()
    say(f"Signals to correct: {_counted(found.signals)}")
    say(f"Signals to send again: {_counted(found.resent)}")
    say(f"Thresholds crossed: {len(found.crossings):,}. Nothing was changed.")
    if found.needs_upgrade:
        say(
            "`esg rebuild` would also upgrade the store, which stops the earlier release's workers."
        )


def _crossing(notice: dict[str, Any]) -> list[str]:
    sides = notice["before"] or {}, notice["after"]
    pairs = [[side.get("risk") or side.get("status") for side in sides]]
    pairs += [[side.get(field) for side in sides] for field in _CROSSING]
    moves = (" -> ".join("none" if one is None else str(one) for one in pair) for pair in pairs)
    return [notice["subject"], *moves]


def _correction(one: Correction) -> str:
    if one.before is None or one.before.get("status") != one.after.get("status"):
        before = with_flags(one.stream, one.before) if one.before else "no signal"
        return f"{before} -> {with_flags(one.stream, one.after)}"
    old, new = set(one.before["flags"]), set(one.after["flags"])
    moves = [
        f"{shift.field} {figure(shift.before, inner=True)} -> {figure(shift.after, inner=True)}"
        for shift in one.shifts
        if shift.field != "flags"
    ]
    flags = ", ".join(("+" if flag in new else "-") + flag for flag in sorted(old ^ new))
    return "  ".join([*moves, f"[{flags}]"] if flags else moves)


def _counted(counts: Mapping[str, int]) -> str:
    listed = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    return f"{sum(counts.values()):,}" + (f" ({listed})" if listed else "")
