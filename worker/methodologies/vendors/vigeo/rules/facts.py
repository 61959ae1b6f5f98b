"""Companies' assessments, and the industry frameworks that weight them."""

from typing import Any

from msgspec.structs import replace

from messages.vigeo import VigeoAssessment, VigeoFramework
from messages.vigeo_names import framework_name
from worker.engine.facts import Fact, Fields, Incoming, Update, set_fact
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table
from worker.methodologies.vendors.rules.stated import restate
from worker.methodologies.vendors.vigeo.formulas.scores import materiality_weight

RULES = RuleSet()

# By criterion: its `weight`, or its three materiality levels.
Framework = dict[str, dict[str, float]]

# By company: `framework`, and for each criterion its `score` or its nine dimensions.
ASSESSMENTS = table("vigeo-assessment", Fields)
FRAMEWORKS = table("vigeo-framework", Fact[Framework])


@RULES.handler(VigeoAssessment)
def assessment(_: View, event: Incoming[VigeoAssessment]) -> Update:
    """Store a company's framework and each criterion that the event states."""
    return restate(ASSESSMENTS, event, stated_by(event.data.model_dump(exclude_unset=True)))


def stated_by(data: dict[str, Any]) -> dict[str, Any]:
    """Convert an assessment event's data to the fields of the company's row."""
    stated = {"framework": data["framework"]} if "framework" in data else {}
    for name, given in data.get("criteria", {}).items():
        stated[name] = given and {part: one for part, one in given.items() if one is not None}
    return stated


@RULES.handler(VigeoFramework, clearable=FRAMEWORKS, key=framework_name)
def framework(_: View, event: Incoming[VigeoFramework]) -> Update:
    """Store an industry framework under the standard spelling of its name."""
    named = replace(event, subject=framework_name(event.subject))
    return set_fact(FRAMEWORKS, named, event.data.model_dump(exclude_none=True)["criteria"])


def weights_of(view: View, name: str | None) -> dict[str, float]:
    """The weights above 0 of a framework's criteria. Empty if the framework is not stored."""
    fact = view.get(FRAMEWORKS, name) if name else None
    if fact is None:
        return {}
    starts = view.policy.vigeo.materiality_from
    weights = {
        criterion: given["weight"]
        if "weight" in given
        else materiality_weight(criterion, sum(given.values()), starts)
        for criterion, given in sorted(fact.value.items())
    }
    return {criterion: weight for criterion, weight in weights.items() if weight}
