"""Every company with its score, kept in memory so that a search does not read the universe."""

import threading
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct, json
from redis import RedisError

from messages.errors import EsgError
from worker.audit.snapshot import Snapshot
from worker.engine.facts import Fields, value_of
from worker.engine.history import STATEMENTS, heads, in_effect, statement_key
from worker.engine.state import State
from worker.methodologies.gpf.rules.scores import SCORES, Score
from worker.methodologies.issuers.rules.companies import COMPANIES
from worker.store.store import Position, Store


class CompanyListing(NamedTuple):
    """A company as the table of companies shows it."""

    id: str
    name: str
    # Other stated names, replaced or of lower priority, such as the exchange's Thai name.
    other_names: list[str]
    market: str
    sector: str
    # The text that a search looks in: the company's ids, names and sector.
    text: str
    score: Score


class _Named(Struct):
    name: str | None = None


_read_name = json.Decoder(_Named).decode


def searchable(text: str) -> str:
    """Normalise text for a search: its case, hidden spaces, and Thai vowels with two spellings."""
    text = text.replace("\u200b", "").replace("เเ", "แ")
    return unicodedata.normalize("NFKC", text).casefold()


def names_on_record(state: State, companies: Collection[str]) -> dict[str, list[str]]:
    """Each name that was stated for these companies and not taken back, oldest first."""
    keys = {
        company: [statement_key(COMPANIES.short_name, n, company) for n in range(head.statements)]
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


class SearchDirectory:
    """Caches one universe's listings. Names are slow to read, so only changed names are reread."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._position: Position | None = None
        self._listings: dict[str, CompanyListing] = {}
        # By company: a hash of the stored rows that its details were read from.
        self._marks: dict[str, int] = {}

    def read_ahead(self) -> None:
        """Read the listings in a background thread, so that the first search need not wait."""

        def read() -> None:
            with suppress(EsgError, RedisError):  # The first search will report the error.
                self.listings()

        threading.Thread(target=read, daemon=True).start()

    def listings(self) -> list[CompanyListing]:
        with self._lock:
            if (snapshot := Snapshot(self._store)).position != self._position:
                self._read(snapshot)
            return list(self._listings.values())

    def _read(self, snapshot: Snapshot) -> None:
        state = State(snapshot)
        scores = state.all(SCORES)
        rows, histories = (snapshot.fetch_all(one.name) for one in (COMPANIES, heads(COMPANIES)))
        marks = {c: hash((rows[c], histories.get(c))) for c in scores if c in rows}
        changed = state.rows(COMPANIES, [c for c in marks if marks[c] != self._marks.get(c)])
        names = names_on_record(state, changed)
        self._listings = {
            c: _listing(c, changed[c], names.get(c, []), scores[c])
            if c in changed
            else self._listings[c]._replace(score=scores[c])
            for c in marks
        }
        self._position, self._marks = snapshot.position, marks


def _listing(company: str, fields: Fields, names: list[str], score: Score) -> CompanyListing:
    name, market, sector = (value_of(fields, field) or "" for field in ("name", "market", "sector"))
    ids = [
        fact.value if field.startswith("ids.") else field.removeprefix("other_ids.")
        for field, fact in fields.items()
        if fact.value and field.startswith(("ids.", "other_ids."))
    ]
    others = [other for other in names if other != name]
    text = searchable(" ".join((company, name, *others, sector, *ids)))
    return CompanyListing(company, name, others, market, sector, text, score)
