"""The events that question and decide whether two names mean one issuer."""

from typing import Literal

from pydantic import Field

from .fields import EventData, Market, Name, Text


class MatchQuestioned(EventData):
    """A file's row was kept under its own subject, and not given to the company it points to."""

    event_type = "esg.match.questioned"
    noun = "a questioned match"

    company: Name = Field(description="The id of the company that the row points to.")
    verdict: Literal["refused", "doubtful", "suggested"]
    name: Text = Field(description="The issuer's name in the row.")
    market: Market | None = None
    ticker: Name | None = None
    evidence: Text | None = None


class MatchDecided(EventData):
    """A person has decided whether the subject and another company are one issuer."""

    event_type = "esg.match.decided"
    noun = "a decided match"

    company: Name = Field(description="The id of the other company, which stays if they are one.")
    same: bool
    by: Name = Field(description="Who decided.")
    reason: Text | None = None


EVENTS: tuple[type[EventData], ...] = (MatchQuestioned, MatchDecided)
