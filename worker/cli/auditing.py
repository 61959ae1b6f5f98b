"""`esg history`, `esg verify` and `esg rebuild`."""

from typing import TYPE_CHECKING

import typer

from messages.errors import EsgError, shorten
from worker.cli.explaining import Subject
from worker.cli.moments import AsOf
from worker.cli.options import Json, StreamFilter, Universe, open_store
from worker.cli.terminal import print_json, print_table, say
from worker.reports.text.summaries import with_flags

if TYPE_CHECKING:
    from worker.audit.history import Change
    from worker.audit.verify import Difference, Verification

_MOST_CAUSES = 3
_MOST_DIFFERENCES = 20
_MOST_FIELDS = 6


def history(
    subject: Subject,
    stream: StreamFilter = None,
    as_of: AsOf = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    """List every signal that a subject has had, with when it was known and why."""
    from worker.audit import history as audit
    from worker.audit.explain import nothing_on

    with open_store(universe) as store:
        if not (changes := audit.history(store, subject, stream or (), as_of)):
            raise EsgError(nothing_on(store, subject, stream or (), as_of))
    if as_json:
        for change in changes:
            print_json(change)
        return
    rows = []
    for change in changes:
        data = change.signal["data"]
        result = with_flags(change.stream, data)
        rows.append((change.known, change.stream, data["version"], f"{result}  {_why(change)}"))
    print_table(("known", "stream", "version", "result <- causes"), rows)


def _why(change: "Change") -> str:
    subject, named = change.signal["subject"], []
    for cause in sorted(change.causes, key=lambda cause: cause.subject != subject)[:_MOST_CAUSES]:
        about = "" if cause.subject in (None, subject) else f" of {cause.subject}"
        kind = (cause.type or "").removeprefix("esg.")
        named.append(f"{kind}{about} ({cause.source} {cause.id})".lstrip())
    more = len(change.causes) + change.signal["data"].get("causes_omitted", 0) - len(named)
    return f"<- {', '.join(named)}" + (f" and {more:,} more" if more else "")


def verify(universe: Universe = None, as_json: Json = False) -> None:
    """Replay the event log, and compare it with every stored result and signal."""
    from worker.audit import verify as audit

    with open_store(universe) as store:
        found = audit.verify(store)
    if as_json:
        print_json(found)
    else:
        _print_verification(found)
    if found.differences:
        raise typer.Exit(1)


def _print_verification(found: "Verification") -> None:
    by_key: dict[str, list[Difference]] = {}
    for difference in found.differences:
        by_key.setdefault(difference.key, []).append(difference)
    for key, differences in by_key.items():
        for difference in differences[:_MOST_DIFFERENCES]:
            say(_difference(difference))
        if len(differences) > _MOST_DIFFERENCES:
            say(f"{key}: {len(differences) - _MOST_DIFFERENCES:,} more (--json lists them)")
    say(
        f"Replayed {found.entries:,} events in {found.commits:,} commits, and compared "
        f"{found.rows:,} rows and {found.signals:,} signals."
    )
    if found.rebuilt:
        lost = f" The queues had lost {found.lost_signals:,}." if found.lost_signals else ""
        say(
            f"The {found.sealed_signals:,} signals up to the rebuild of {found.rebuilt} were "
            f"checked against its digest.{lost}"
        )
    count = len(found.differences)
    say(f"Differences: {count:,}. `esg rebuild` repairs them." if count else "No difference.")


def _difference(difference: "Difference") -> str:
    fields = [
        f"{shift.field or 'value'} is {shorten(shift.before)}, the log gives {shorten(shift.after)}"
        for shift in difference.shifts[:_MOST_FIELDS]
    ]
    name = "" if difference.name is None else f" {shorten(difference.name)}"
    return f"{difference.key}{name}: {difference.problem}" + (
        f": {'; '.join(fields)}" if fields else ""
    )


def rebuild(universe: Universe = None, as_json: Json = False) -> None:
    """Repair the stored state from the event log, and correct any signal that differs."""
    from worker.audit import rebuild as audit

    with open_store(universe) as store:
        done = audit.rebuild(store)
    if as_json:
        print_json(done)
    elif not done.changed:
        say("Nothing to repair: the store is what the log gives.")
    else:
        for what, counts in (
            ("Rows repaired", done.rows),
            ("Signals corrected", done.signals),
            ("Signals sent again", done.resent),
        ):
            listed = ", ".join(f"{name} {count:,}" for name, count in counts.items())
            say(f"{what}: {sum(counts.values()):,}" + (f" ({listed})" if listed else ""))


COMMANDS = (history, verify, rebuild)
