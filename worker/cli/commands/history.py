"""List every signal that a subject has had, with when it was known and why."""

from messages.errors import EsgError
from worker.audit import history as audit
from worker.audit.explain import nothing_on
from worker.audit.history import CausingEvent, PastSignal
from worker.cli.connection import open_store
from worker.cli.options import AsOf, Json, StreamFilter, Subject, Universe
from worker.cli.terminal import print_json, print_table
from worker.reports.text.summaries import with_flags

_MOST_CAUSES = 3


def run(
    subject: Subject,
    stream: StreamFilter = None,
    as_of: AsOf = None,
    universe: Universe = None,
    as_json: Json = False,
) -> None:
    with open_store(universe) as store:
        if not (changes := audit.history(store, subject, stream or (), as_of)):
            raise EsgError(nothing_on(store, subject, stream or (), as_of))
    if as_json:
        print_json(*changes)
        return
    rows = []
    for change in changes:
        data = change.signal["data"]
        result = with_flags(change.stream, data)
        rows.append((change.known, change.stream, data["version"], f"{result}  {_why(change)}"))
    print_table(("known", "stream", "version", "result <- causes"), rows)


def _why(change: PastSignal) -> str:
    subject = change.signal["subject"]
    own_first = sorted(change.causes, key=lambda one: (one.retracts or one).subject != subject)
    named = [_name(cause, subject) for cause in own_first[:_MOST_CAUSES]]
    more = len(change.causes) + change.signal["data"].get("causes_omitted", 0) - len(named)
    return f"<- {', '.join(named)}" + (f" and {more:,} more" if more else "")


def _name(cause: CausingEvent, subject: str) -> str:
    event = f"({cause.source} {cause.id})"
    if cause.retracts:
        reason = f": {cause.reason}" if cause.reason else ""
        return f"retraction {event} of {_name(cause.retracts, subject)}{reason}"
    about = "" if cause.subject in (None, subject) else f" of {cause.subject}"
    kind = (cause.clears or cause.type or "").removeprefix("esg.")
    return f"{kind}{about}{' cleared' if cause.clears else ''} {event}".lstrip()
