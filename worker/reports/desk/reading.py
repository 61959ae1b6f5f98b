"""Reads a universe as one commit left it."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any, TypeVar

from msgspec import json

from messages.policy import Policy
from worker.audit.snapshot import consistently
from worker.engine.facts import value_of
from worker.engine.policy import POLICY, in_force
from worker.engine.publishing import latest
from worker.engine.state import State
from worker.engine.tables import ONLY
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.store import Store

T = TypeVar("T")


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


def read(store: Store, work: Callable[[Reader], T]) -> T:
    """Run `work` on rows that all belong to one commit."""
    return consistently(store, lambda snapshot: work(Reader(snapshot)))
