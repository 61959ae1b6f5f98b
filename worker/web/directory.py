"""Every company with its score, kept in memory so that a search does not read the universe."""

import threading
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct, json
from redis import RedisError

from messages.errors import EsgError
from worker.engine.facts import Fields, value_of
from worker.engine.history import STATEMENTS, heads, in_effect, statement_key
from worker.engine.state import State
from worker.methodologies.gpf.rules.scores import SCORES, Score
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.commit import changes_since
from worker.store.store import Position, Store

_TABLES = (SCORES, COMPANIES, heads(COMPANIES))


class Listing(NamedTuple):
    """A company as the table of companies shows it."""

    id: str
    name: str
    # Its names that were outranked or replaced, such as the exchange's Thai name.
    other_names: list[str]
    market: str
    sector: str
    score: Score
    # Everything that a search looks in.
    text: str


class _Named(Struct):
    name: str | None = None


_read_name = json.Decoder(_Named).decode


def searchable(text: str) -> str:
    """Text as a search compares it. Thai has two ways to type some vowels, and hidden spaces."""
    text = text.replace("\u200b", "").replace("เเ", "แ")
    return unicodedata.normalize("NFKC", text).casefold()


def names_on_record(state: State, companies: Collection[str]) -> dict[str, list[str]]:
    """Each name that was stated for these companies and not taken back, oldest first."""
    keys = {
        company: [statement_key(COMPANIES, company, number) for number in range(head.statements)]
        for company, head in state.rows(heads(COMPANIES), companies).items()
        if head.statements > 1
    }
    said = state.rows(STATEMENTS, [key for listed in keys.values() for key in listed])
    names = {}
    for company, listed in keys.items():
        standing, _ = in_effect([said[key] for key in listed if key in said])
        stated = (_read_name(one.data).name for one in standing)
        names[company] = list(dict.fromkeys(filter(None, stated)))
    return names


class Directory:
    """The listings of one universe. It reads again only the rows that commits have changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._position = Position()
        self._listings: dict[str, Listing] = {}

    def read_ahead(self) -> None:
        """Start to read the universe, so that the first search need not wait for that."""

        def read() -> None:
            with suppress(EsgError, RedisError):  # The first search will report it.
                self.listings()

        threading.Thread(target=read, daemon=True).start()

    def listings(self) -> list[Listing]:
        with self._lock:
            position = self._store.require_current()
            changed = self._changed_until(position)
            state = State(self._store)
            scores = state.all(SCORES) if changed is None else state.rows(SCORES, changed)
            for company in list(self._listings) if changed is None else changed:
                self._listings.pop(company, None)
            names = names_on_record(state, scores)
            for company, fields in state.rows(COMPANIES, scores).items():
                listing = _listing(company, fields, names.get(company, []), scores[company])
                self._listings[company] = listing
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
            for keys in (changed.get(table.name, []) for table in _TABLES):
                if keys is None:
                    return None
                companies.update(keys)
        return companies


def _listing(company: str, fields: Fields, names: list[str], score: Score) -> Listing:
    name, market, sector = (value_of(fields, field) or "" for field in ("name", "market", "sector"))
    ids = [
        fact.value if field.startswith("ids.") else field.removeprefix("other_ids.")
        for field, fact in fields.items()
        if fact.value and field.startswith(("ids.", "other_ids."))
    ]
    others = [other for other in names if other != name]
    text = searchable(" ".join((company, name, *others, sector, *ids)))
    return Listing(company, name, others, market, sector, score, text)
