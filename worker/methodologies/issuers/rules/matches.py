"""Doubtful company matches from files, and people's decisions on them. No score reads them."""

from messages.errors import InvalidEvent
from messages.matching import MatchDecided, MatchQuestioned
from worker.engine.facts import Fields, Incoming, Update, set_fields
from worker.engine.graph import RuleSet, View
from worker.engine.tables import table

RULES = RuleSet()

# Both are by subject, with one field for each candidate company. A field holds the event's data.
QUESTIONS = table("match-question", Fields, cached=False)
DECISIONS = table("match-decision", Fields, cached=False)


@RULES.handler(MatchQuestioned, MatchDecided)
def match_stated(_: View, event: Incoming[MatchQuestioned | MatchDecided]) -> Update:
    """Store the newest question, or decision, on whether the subject is a given company."""
    data = event.data
    if data.company == event.subject:
        raise InvalidEvent("data.company: expected another company than the subject")
    rows = DECISIONS if isinstance(data, MatchDecided) else QUESTIONS
    return set_fields(rows, event, {data.company: data.model_dump()})
