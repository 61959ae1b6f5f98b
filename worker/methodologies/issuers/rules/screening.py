"""The screening rules that exclude a company."""

from messages.gpf import ScreeningChanged
from worker.engine.facts import Fields, Incoming, Update, set_fields
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table
from worker.methodologies.issuers.rules.families import MERGED_IN, mergers_into

RULES = RuleSet()

# By rule: whether it is active, and the reason given.
SCREENING = table("screening", Fields)


@RULES.handler(ScreeningChanged)
def screening_changed(_: View, event: Incoming[ScreeningChanged]) -> Update:
    stated = {event.data.rule: {"active": event.data.active, "reason": event.data.reason}}
    return set_fields(SCREENING, event, stated)


def active_rules(view: View, company: str) -> set[str]:
    """A company's active screening rules, with rules from mergers that were not lifted since."""
    if not (view.get(SCREENING, company) or view.get(MERGED_IN, company)):
        return set()
    return set(_active_since(view, company))


def _active_since(view: View, company: str) -> dict[str, int]:
    own = view.get(SCREENING, company) or {}
    since = {rule: fact.stamp.time for rule, fact in own.items() if fact.value["active"]}
    for old, merger in mergers_into(view, company).items():
        for rule, time in _active_since(view, old).items():
            carried = max(time, merger.time)
            if rule not in own or own[rule].value["active"] or own[rule].stamp.time <= carried:
                since[rule] = max(carried, since.get(rule, carried))
    return since
