"""Figures that are computed across lenders: the benchmark intensity and each market's standard."""

from statistics import fmean

from msgspec import Struct

from worker.engine.graph import RuleSet, Transaction, View
from worker.engine.indexes import Readers, move_in_groups, move_in_lists
from worker.engine.tables import ONLY, Groups, table
from worker.methodologies.vendors.msci.formulas import spread
from worker.methodologies.vendors.msci.rules.facts import GIVEN_BENCHMARK, GivenBenchmark
from worker.methodologies.vendors.msci.rules.lenders import LENDERS, Lender

RULES = RuleSet()


class Benchmark(Struct, frozen=True, gc=False):
    """The mean and standard deviation that a loan book's intensity is compared with."""

    mean: float
    deviation: float
    flags: tuple[str, ...] = ()


# The loan-book intensity of each lender that is not a vehicle.
LOAN_BOOKS = table("msci-book", float)
BENCHMARK = table("msci-benchmark", Benchmark)
# By market: each originator's management score, and the vehicles that take their mean.
ORIGINATORS = Groups("msci-originators", float)
POOLED_VEHICLES = Readers("msci-pooled")
STANDARDS = table("msci-market-standard", float)
# By originator: the financing vehicles that refinance only that originator.
VEHICLES_OF = table("msci-followers", list[str])


@RULES.rule(BENCHMARK, inputs=[GIVEN_BENCHMARK], policy={"msci.min_lenders": BENCHMARK})
def benchmark(view: View, _: str) -> Benchmark | None:
    """Take the benchmark that was given, or else compute one from all loan books."""
    if given := _given(view):
        return Benchmark(*given)
    books = view.all(LOAN_BOOKS)
    if not books:
        return None
    mean, deviation = spread(books.values())
    if len(books) < view.policy.msci.min_lenders or not deviation:
        return Benchmark(mean, deviation, ("msci_own_benchmark", "msci_few_lenders"))
    return Benchmark(mean, deviation, ("msci_own_benchmark",))


@RULES.rule(STANDARDS)
def market_standard(view: View, market: str) -> float | None:
    """Compute the mean management score of a market's originators.

    It is kept only for markets where a vehicle needs it, so most events do not read all the peers.
    """
    if not POOLED_VEHICLES.of(view, market):
        return None
    scores = view.all(ORIGINATORS.of(market))
    return fmean(scores.values()) if scores else None


def _given(view: View) -> GivenBenchmark | None:
    fact = view.get(GIVEN_BENCHMARK, ONLY)
    return fact.value if fact else None


@RULES.trigger(LENDERS)
def _index_book(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    before, after = (None if not one or one.vehicle else one.intensity for one in (old, new))
    if before != after:
        tx.set_untracked(LOAN_BOOKS, company, after)
        if not _given(tx):
            tx.invalidate(benchmark, [ONLY])


@RULES.trigger(LENDERS)
def _index_market(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    left, joined = (
        {one.market: one.management} if one and one.market else {} for one in (old, new)
    )
    move_in_groups(tx, ORIGINATORS, company, left, joined, market_standard)
    before, after = (
        {one.market} if one and one.market and one.vehicle and not one.originator else set()
        for one in (old, new)
    )
    if before != after:
        POOLED_VEHICLES.move(tx, company, before, after)
        tx.invalidate(market_standard, before ^ after)


@RULES.trigger(LENDERS)
def _index_vehicle(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    left, joined = ([one.originator] if one and one.originator else [] for one in (old, new))
    move_in_lists(tx, VEHICLES_OF, company, left, joined)
