"""Every company with its score, kept in memory so that a search does not read the universe."""

import threading
from typing import NamedTuple

from worker.engine.facts import value_of
from worker.engine.state import State
from worker.methodologies.gpf.rules.scores import SCORES, Score
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.commit import changes_since
from worker.store.store import Position, Store


class Listing(NamedTuple):
    id: str
    name: str
    market: str
    sector: str
    score: Score
    # Everything that a search looks in.
    text: str


class Directory:
    """The listings of one universe. It reads again only the rows that commits have changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._position = Position()
        self._listings: dict[str, Listing] = {}

    def listings(self) -> list[Listing]:
        with self._lock:
            position = self._store.position()
            changed = self._changed_until(position)
            state = State(self._store)
            if changed is None:
                scores, self._listings = state.all(SCORES), {}
            else:
                scores = state.rows(SCORES, changed)
            for company, fields in state.rows(COMPANIES, scores).items():
                name, market, sector = (
                    value_of(fields, field) or "" for field in ("name", "market", "sector")
                )
                ids = (
                    fact.value or "" for field, fact in fields.items() if field.startswith("ids.")
                )
                text = " ".join((company, name, sector, *ids)).casefold()
                self._listings[company] = Listing(
                    company, name, market, sector, scores[company], text
                )
            self._position = position
            return list(self._listings.values())

    def _changed_until(self, position: Position) -> set[str] | None:
        """The companies that changed since the last call, or None if that is not known."""
        # The position is cleared, so that a failure half-way makes the next call read everything.
        known, self._position = self._position, Position()
        changes = changes_since(self._store, known, position)
        if changes is None or not known.head:
            return None
        companies: set[str] = set()
        for changed in changes:
            for keys in (changed.get(table.name, []) for table in (SCORES, COMPANIES)):
                if keys is None:
                    return None
                companies.update(keys)
        return companies
