"""The screening rules that exclude a company."""

from messages.gpf import ScreeningChanged
from worker.engine.facts import Fields, Incoming, Update, set_fields
from worker.engine.graph import RuleSet, View
from worker.engine.tables import Table, table
from worker.methodologies.issuers.rules.families import predecessors

# By rule: whether it is active, and the reason given.
SCREENING: Table[Fields] = table("screening", Fields)


def screening_changed(_: View, event: Incoming[ScreeningChanged]) -> Update:
    stated = {event.data.rule: {"active": event.data.active, "reason": event.data.reason}}
    return set_fields(SCREENING, event, stated)


def active_rules(view: View, company: str) -> set[str]:
    """A company's own rules, and those that came with a merger and were not lifted since."""
    own = view.get(SCREENING, company) or {}
    rules = {rule for rule, fact in own.items() if fact.value["active"]}
    for old, merged in predecessors(view, company):
        for rule, fact in (view.get(SCREENING, old) or {}).items():
            lifted = rule in own and own[rule].stamp.time > max(merged, fact.stamp.time)
            if fact.value["active"] and not lifted:
                rules.add(rule)
    return rules


RULES = RuleSet(handlers={ScreeningChanged: screening_changed})
