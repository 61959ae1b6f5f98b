"""The ESG and ESGC scores that LSEG states itself, and whether they are as new as its pillars."""

from typing import NamedTuple

from msgspec import json

from worker.engine.facts import Fields, value_of
from worker.engine.graph import View
from worker.engine.history import in_effect, statements
from worker.formulas.pillars import PILLARS
from worker.methodologies.vendors.rules.past import versions
from worker.methodologies.vendors.rules.stated import STATED

OWN_SCORES = ("esg", "esgc")


class OwnScore(NamedTuple):
    """A stated ESG or ESGC score out of 100."""

    value: float
    # Whether a pillar was stated after it, and whether one now has another value than it had then.
    older: bool = False
    outdated: bool = False


def own_score(view: View, company: str, fields: Fields, name: str) -> OwnScore | None:
    """The vendor's `esg` or `esgc`, compared with the stated pillars beside it."""
    value = value_of(fields, name)
    if value is None:
        return None
    time, pillars = fields[name].stamp.time, [fields[p] for p in PILLARS if p in fields]
    newest = max((fact.stamp.time for fact in pillars if fact.value is not None), default=time)
    if time < newest:
        # An undated repeat keeps its first date in the row, so only the history shows it.
        said, _ = in_effect(statements(view, STATED["lseg"], company))
        said = [one for one in said if one.stamp.priority == fields[name].stamp.priority]
        repeats = (one.stamp.time for one in said if json.decode(one.data).get(name) == value)
        time = max(repeats, default=time)
    if time >= newest:
        return OwnScore(value)
    # Each pillar is compared with its own past among the figures of its present priority.
    now = {pillar: fields[pillar] for pillar in PILLARS if pillar in fields}
    priorities = sorted({fact.stamp.priority for fact in now.values()})
    then = {priority: _fields_at(view, company, priority, time) for priority in priorities}
    changed = (value_of(then[fact.stamp.priority], p) != fact.value for p, fact in now.items())
    return OwnScore(value, True, any(changed))


def _fields_at(view: View, company: str, priority: int, time: int) -> Fields:
    """The vendor's figures as the events of one priority had left them at a time."""
    past = versions(view, STATED["lseg"], company, priority=priority)
    return next((one.fields for one in reversed(past) if one.time <= time), {})
