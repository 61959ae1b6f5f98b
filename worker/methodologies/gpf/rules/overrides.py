"""Overrides: an analyst's own pillars, which replace the model's pillars until a date."""

from datetime import date

from msgspec import Struct, convert

from messages.errors import InvalidEvent
from messages.gpf import ScoreOverridden
from worker.engine.facts import Fact, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table
from worker.formulas.moments import DAY, start_of
from worker.methodologies.issuers.rules.clock import Calendar, has_come

RULES = RuleSet()


class Override(Struct, frozen=True, gc=False):
    """The pillars that are replaced, on GPF's scale, with who decided it and why."""

    e: float | None
    s: float | None
    g: float | None
    reason: str
    by: str
    until: date

    @property
    def ends(self) -> int:
        return start_of(self.until) + DAY


OVERRIDES = table("override", Fact[Override])
# The overrides that have not ended.
IN_FORCE = table("override-in-force", Override)

_CALENDAR = Calendar(RULES, "override", OVERRIDES, lambda fact: (fact.value.ends,))


@RULES.handler(ScoreOverridden, clearable=OVERRIDES)
def score_overridden(_: View, event: Incoming[ScoreOverridden]) -> Update:
    override = convert(event.data.model_dump(), Override)
    if override.ends <= event.stamp.time:
        raise InvalidEvent(
            f"data.until: expected the day of the event's time or later, got {override.until}"
        )
    return set_fact(OVERRIDES, event, override)


@_CALENDAR.when_due
@RULES.rule(IN_FORCE, inputs=[OVERRIDES], name="override")
def in_force(view: View, company: str) -> Override | None:
    fact = view.get(OVERRIDES, company)
    return fact.value if fact and not has_come(view, fact.value.ends) else None
