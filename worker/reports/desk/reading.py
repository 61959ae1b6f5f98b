"""Reads a universe's rows as they were after one commit."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, Concatenate, ParamSpec, TypeVar

from msgspec import json

from messages.policy import Policy
from worker.audit.snapshot import consistently
from worker.engine.facts import value_of
from worker.engine.policy import POLICY, in_force
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.methodologies.vendors.rules.eligibility import ELIGIBILITY, Eligible, Inherits
from worker.store.store import Store

T = TypeVar("T")
P = ParamSpec("P")


class Reader(State):
    """The stored rows with the policy in force, which is all that a rule needs to read."""

    @cached_property
    def policy(self) -> Policy:
        return in_force(self.get(POLICY, ONLY)).policy

    def names(self, companies: Collection[str]) -> dict[str, str | None]:
        rows = self.rows(COMPANIES, companies)
        return {company: value_of(rows.get(company, {}), "name") for company in companies}

    def signals(self, stream: str, subjects: Collection[str]) -> dict[str, dict[str, Any]]:
        """The figures and flags of the latest signal of each subject that has one."""
        return {
            subject: json.decode(signal.figures) | {"flags": json.decode(signal.flags)}
            for subject, signal in self.rows(latest(stream), subjects).items()
        }

    def signal(self, stream: str, subject: str) -> dict[str, Any]:
        """The figures and flags of one subject's latest signal. It is empty if there is none."""
        return self.signals(stream, [subject]).get(subject, {})

    def scored_as(self, company: str) -> str:
        """The ancestor whose score a company takes, or else the company itself."""
        own = self.get(ELIGIBILITY, company)
        return own.ancestor if isinstance(own, Inherits) else company

    def rated(self, company: str) -> Eligible | None:
        """The vendor's pillars behind a company's score, which may be an ancestor's."""
        rated = self.get(ELIGIBILITY, self.scored_as(company))
        return rated if isinstance(rated, Eligible) else None

    def peer_groups(self, companies: Collection[str]) -> set[str]:
        """The groups against whose minimums these companies are rescaled."""
        scored = self.rows(ELIGIBILITY, companies)
        return {rated.peer_group for company in scored if (rated := self.rated(company))}


def read(
    store: Store, work: Callable[Concatenate[Reader, P], T], *asked: P.args, **named: P.kwargs
) -> T:
    """Call `work` with a reader whose rows all belong to one commit, and the other arguments."""
    return consistently(store, lambda snapshot: work(Reader(snapshot), *asked, **named))
