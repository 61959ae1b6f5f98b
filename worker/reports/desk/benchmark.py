"""The gap between a portfolio's scores and a benchmark's, and the companies that explain it."""

from collections import Counter
from math import fsum
from typing import NamedTuple

from msgspec import Struct

from messages.errors import EsgError, shorten
from worker.methodologies.portfolios.rules.books import Book
from worker.methodologies.portfolios.rules.holdings import EXPOSURES
from worker.reports.desk.reading import Reader

FIGURES = ("e", "s", "g", "esg")

# A score for each name in FIGURES.
Scores = dict[str, float]


class Contribution(Struct, frozen=True):
    """One company's part of the gap. Its shares and bonds count together."""

    company: str
    name: str | None
    # The company's share of the scored holdings, in the portfolio and in the benchmark.
    weight: float
    benchmark_weight: float
    scores: Scores
    # (Weight − benchmark weight) × (score − the benchmark's mean score).
    contribution: Scores


class Comparison(Struct, frozen=True):
    """A portfolio's and a benchmark's unrounded means, with the contributions, largest first."""

    benchmark: str
    portfolio_scores: Scores
    benchmark_scores: Scores
    gap: Scores
    # The weight of the scored holdings in each portfolio. The means cover only these holdings.
    coverage: float
    benchmark_coverage: float
    contributions: list[Contribution]


class _Side(NamedTuple):
    """The scored holdings of the portfolio or of the benchmark, by company."""

    weights: dict[str, float]
    scores: dict[str, Scores]
    means: Scores
    coverage: float


def compare(view: Reader, book: Book, benchmark: str, benchmark_book: Book) -> Comparison:
    """Compare two portfolios over their scored holdings."""
    ours = _side(view, book, "the portfolio")
    theirs = _side(view, benchmark_book, f"the benchmark {shorten(benchmark)}")
    scores = ours.scores | theirs.scores
    contributions = []
    for company, name in view.names(scores).items():
        held, in_benchmark = ours.weights.get(company, 0.0), theirs.weights.get(company, 0.0)
        parts = {f: (held - in_benchmark) * (scores[company][f] - theirs.means[f]) for f in FIGURES}
        contributions.append(
            Contribution(company, name, held, in_benchmark, scores[company], parts)
        )
    contributions.sort(key=lambda one: (-abs(one.contribution["esg"]), one.company))
    gap = {figure: ours.means[figure] - theirs.means[figure] for figure in FIGURES}
    return Comparison(
        benchmark, ours.means, theirs.means, gap, ours.coverage, theirs.coverage, contributions
    )


def _side(view: Reader, book: Book, described: str) -> _Side:
    sizes: Counter[str] = Counter()
    scores = {}
    for security, exposure in view.rows(EXPOSURES, book.positions).items():
        if exposure.company and exposure.scores:
            sizes[exposure.company] += book.positions[security].size
            scores[exposure.company] = dict(zip(FIGURES, exposure.scores, strict=True))
    if not (scored := sizes.total()):
        raise EsgError(f"{described} has no scored holding, so there is nothing to compare")
    weights = {company: size / scored for company, size in sizes.items()}
    means = {f: fsum(weights[company] * scores[company][f] for company in scores) for f in FIGURES}
    return _Side(weights, scores, means, scored / sum(p.size for p in book.positions.values()))
