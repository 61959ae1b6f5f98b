"""What lenders take from each other: the benchmark intensity, and each market's standard."""

from statistics import fmean

from msgspec import Struct

from worker.engine.graph import Rule, RuleSet, Transaction, Trigger, View
from worker.engine.indexes import Readers
from worker.engine.tables import ONLY, Groups, Table, table
from worker.methodologies.vendors.msci.formulas.financing import spread
from worker.methodologies.vendors.msci.rules.facts import GIVEN_BENCHMARK, Pair
from worker.methodologies.vendors.msci.rules.lenders import LENDERS, Lender


class Benchmark(Struct, frozen=True, gc=False):
    mean: float
    deviation: float
    flags: tuple[str, ...] = ()


# The loan-book intensity of each lender that is not a vehicle.
BOOKS: Table[float] = table("msci-book", float)
BENCHMARK: Table[Benchmark] = table("msci-benchmark", Benchmark)
# By market: each originator's management score, and the vehicles that take their mean.
ORIGINATORS: Groups[float] = Groups("msci-originators", float)
POOLED = Readers("msci-pooled")
STANDARDS: Table[float] = table("msci-market-standard", float)
# By originator: the vehicles that refinance it alone.
FOLLOWERS: Table[tuple[str, ...]] = table("msci-followers", tuple[str, ...])


def benchmark(view: View, _: str) -> Benchmark | None:
    if given := _given(view):
        return Benchmark(*given)
    books = view.all(BOOKS)
    if not books:
        return None
    mean, deviation = spread(books.values())
    weak = len(books) < view.policy.msci.min_lenders or not deviation
    return Benchmark(mean, deviation, ("msci_own_benchmark", *["msci_few_lenders"] * weak))


def market_standard(view: View, market: str) -> float | None:
    """Kept only where a vehicle needs it, so that a bank's news does not read all its peers."""
    if not POOLED.of(view, market):
        return None
    scores = view.all(ORIGINATORS.of(market))
    return fmean(scores.values()) if scores else None


def _given(view: View) -> Pair | None:
    fact = view.get(GIVEN_BENCHMARK, ONLY)
    return fact.value if fact else None


def _index_book(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    before, after = (None if not one or one.vehicle else one.intensity for one in (old, new))
    if before != after:
        tx.set_untracked(BOOKS, company, after)
        if not _given(tx):
            tx.invalidate(_BENCHMARK, [ONLY])


def _index_market(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    left, joined = (
        {one.market: one.management} if one and one.market else {} for one in (old, new)
    )
    for market in left | joined:
        if left.get(market) != joined.get(market):
            tx.set_untracked(ORIGINATORS.of(market), company, joined.get(market))
            tx.invalidate(_STANDARD, [market])
    before, after = (
        {one.market} if one and one.market and one.vehicle and not one.originator else set()
        for one in (old, new)
    )
    if before != after:
        POOLED.move(tx, company, before, after)
        tx.invalidate(_STANDARD, before ^ after)


def _index_follower(tx: Transaction, company: str, old: Lender | None, new: Lender | None) -> None:
    left, joined = (one.originator if one else None for one in (old, new))
    if left == joined:
        return
    if left:
        others = tuple(name for name in tx.get(FOLLOWERS, left) or () if name != company)
        tx.set_untracked(FOLLOWERS, left, others or None)
    if joined:
        tx.set_untracked(
            FOLLOWERS, joined, tuple(sorted([*(tx.get(FOLLOWERS, joined) or ()), company]))
        )


_BENCHMARK = Rule(
    name="msci-benchmark",
    table=BENCHMARK,
    compute=benchmark,
    inputs=[GIVEN_BENCHMARK],
    policy={"msci.min_lenders": BENCHMARK},
)
_STANDARD = Rule(name="msci-market-standard", table=STANDARDS, compute=market_standard)

RULES = RuleSet(
    rules=[_BENCHMARK, _STANDARD],
    triggers=[
        Trigger(LENDERS, _index_book),
        Trigger(LENDERS, _index_market),
        Trigger(LENDERS, _index_follower),
    ],
)
