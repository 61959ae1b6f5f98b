"""Guesses which columns of an unknown table name the company, the time and an event's fields."""

import re
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

from rapidfuzz import fuzz

from messages import gpf
from messages.events import EVENT_TYPES
from worker.feeds.cells import dates, numbers
from worker.feeds.cells.words import fold
from worker.feeds.formats.eikon import ISIN, RIC
from worker.feeds.mapping import plain, schemas
from worker.feeds.rows import COMPANY_UPDATED

# Other words that people use for a field.
_SYNONYMS = {
    "e": "environment, environmental, env",
    "s": "social, soc",
    "g": "governance, gov",
    "wacc": "discount rate, cost of capital",
    "target_price": "tp, pt, target, price target, fair value",
    "growth": "terminal growth, ltg, long term growth",
    "currency": "ccy, curr",
    "stars": "star, cg, cg rating, cgr",
    "case_id": "case, case no, case number, ref, reference, incident, incident id",
    "severity": "seriousness, level",
    "headline": "title, summary, description",
    "spread_bps": "spread, credit spread, oas",
    "maturity": "matures, due, redemption",
    "sector": "industry",
    "rule": "list, screen",
    "active": "excluded",
    "holdings.id": "holding, security, ticker, symbol, isin",
    "holdings.weight": "weight, allocation",
}
# Words that add nothing to a header's meaning.
_FILLERS = {"score", "scores", "pillar", "the", "of", "our", "est", "estimate", "pct", "date"}
_TICKER = re.compile(r"[A-Z0-9][A-Z0-9&.-]{0,11}")
_SURE, _LIKELY = 100.0, 80.0


class ColumnSample(NamedTuple):
    """A column's header, and its first cells that hold anything."""

    header: str
    cells: list[str]

    def mostly(self, pattern: re.Pattern[str]) -> bool:
        return sum(bool(pattern.fullmatch(cell)) for cell in self.cells) * 2 > len(self.cells)

    @property
    def numbers(self) -> list[float]:
        """The cells as numbers, or none of them if most are something else."""
        found = []
        for cell in self.cells:
            with suppress(ValueError):
                found.append(numbers.parse(cell, lambda _: "."))
        return found if len(found) * 2 > len(self.cells) else []

    @property
    def holds_dates(self) -> bool:
        return not self.numbers and sum(map(_is_date, self.cells)) * 2 > len(self.cells)


class Guess(NamedTuple):
    """The column for a field, and how well its header matches, out of 100."""

    sample: ColumnSample
    likeness: float

    @property
    def is_sure(self) -> bool:
        return self.likeness == _SURE


def company(samples: list[ColumnSample]) -> dict[str, ColumnSample]:
    """The columns that identify a company: by their headers, or else by the look of their cells."""
    found = {}
    for kind, spellings in plain.COMPANY.items():
        names = [*map(fold, spellings)] if kind != "id" else ["subject"]
        names += ["company", "issuer"] if kind == "name" else []
        if sample := next((s for name in names for s in samples if fold(s.header) == name), None):
            found[kind] = sample
    for kind, shape in (("isin", ISIN), ("ric", RIC), ("ticker", _TICKER)):
        if kind == "ticker" and found.keys() - {"name", "market"}:
            break
        # A column of ratings or currencies looks like tickers too, so the first column is taken.
        free = (s for s in samples if s is not found.get("market") and not s.numbers)
        sample = next((s for s in free if s.mostly(shape) and not s.holds_dates), None)
        if sample and kind not in found:
            found = {k: s for k, s in found.items() if s is not sample} | {kind: sample}
    return found


def time(samples: list[ColumnSample]) -> ColumnSample | None:
    names = set(map(fold, plain.TIME))
    named = (sample for sample in samples if fold(sample.header) in names)
    return next(named, None) or next((s for s in samples if s.holds_dates), None)


def fields(event_type: str, samples: list[ColumnSample]) -> dict[str, Guess]:
    """Pair fields with columns, the best match first."""
    known = list(schemas.fields(event_type))
    pairs = [
        (_likeness(field, sample), field.name, sample) for field in known for sample in samples
    ]
    found: dict[str, Guess] = {}
    for likeness, name, sample in sorted(pairs, key=itemgetter(0), reverse=True):
        if likeness >= _LIKELY and all(sample is not guess.sample for guess in found.values()):
            found.setdefault(name, Guess(sample, likeness))
    return {field.name: found[field.name] for field in known if field.name in found}


def event_type(samples: list[ColumnSample]) -> str | None:
    """The event type whose fields best match the columns, if any does."""
    naming = list(company(samples).values())
    rest = [sample for sample in samples if sample not in naming]

    def merit(name: str) -> tuple[float, bool]:
        found, about = fields(name, rest), EVENT_TYPES[name].subject_is
        stated = {field.partition(".")[0] for field in found}
        # The vendor is seldom a column, and is given as a constant.
        lacking = set(schemas.required(name)) - stated - {"vendor"}
        points = sum(guess.likeness for guess in found.values()) / _SURE - len(lacking) * 0.6
        # Any table may have a sector, so it counts as a company list only if nothing else fits.
        points = min(points, 0.3) if name == COMPANY_UPDATED and len(found) < len(rest) else points
        is_usual = EVENT_TYPES[name] in gpf.EVENTS
        return points * (1 if is_usual else 0.7), (about == "company") == bool(naming)

    merits = {name: merit(name) for name, model in EVENT_TYPES.items() if model.subject_is}
    best = max(merits, key=lambda name: merits[name])
    points, _ = merits[best]
    return best if points > 0.3 else None


def _likeness(field: schemas.Field, sample: ColumnSample) -> float:
    name, wants_number = field.name, field.kind in ("number", "fraction", "hundred", "integer")
    if sample.cells and wants_number and not sample.numbers:
        return 0
    if fold(sample.header) == fold(name):
        return _SURE
    words = _words(sample.header)
    spellings = _spellings(name)
    if name.startswith("weights."):
        spellings += [f"{pillar} weight" for pillar in _spellings(name[-1])]
    return max(_alike(words, _words(spelling)) for spelling in spellings)


def _spellings(name: str) -> list[str]:
    return [name, *filter(None, _SYNONYMS.get(name, "").split(", "))]


def _alike(header: list[str], spelling: list[str]) -> float:
    """Rate a header against a spelling. Equal words are nearly sure, and extra words likely."""
    header = [word for word in header if word in spelling or word not in _FILLERS]
    if len(spelling[0]) > 2 and set(spelling) < set(header) and len(header) <= len(spelling) + 2:
        return _LIKELY + len(spelling)
    return 0.95 * fuzz.ratio(" ".join(sorted(header)), " ".join(sorted(spelling)))


def _words(text: str) -> list[str]:
    bare = re.sub(r"\(.*?\)", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).lower()
    return re.findall(r"[^\W_]+", bare)


def _is_date(text: str) -> bool:
    try:
        return bool(dates.parse(text, dates.any_order))
    except ValueError:
        return False
