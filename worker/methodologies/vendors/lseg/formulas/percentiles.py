"""Ranks companies among their peers by measures. Sums are whole numbers, so ties are exact."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import compress, repeat
from math import lcm
from operator import mul

from msgspec import Struct

from worker.formulas.ranks import PeerPlace, places
from worker.formulas.steps import step

GOOD, BAD, IRRELEVANT = "G", "B", "-"

_UNRANKED = PeerPlace(0, 0, 0)
_IS_GOOD = bytes(byte == ord(GOOD) for byte in range(256))


class MeasureAnswers(Struct, frozen=True, array_like=True, gc=False):
    """One company's measures in one category, in the same order as its peers'."""

    # Each number is signed so that more is better. It is None if not reported or not relevant.
    numbers: tuple[float | None, ...]
    # Each yes/no measure has a letter: GOOD, BAD or IRRELEVANT. No answer counts as BAD.
    yes_no: str


@step("Percentile score")
def percentile(category: str, worse: int, equal: int, with_a_value: int) -> float:
    """100 × (number worse + number equal, itself included, / 2) / number with a value.
    0 for a company with nothing to rank
    """
    return 50 * (2 * worse + equal) / with_a_value if with_a_value else 0.0


def percentile_sums(peers: Mapping[str, MeasureAnswers]) -> tuple[dict[str, int], int]:
    """Each company's sum of measure percentiles: numerators, and their common denominator.

    A number is ranked among the companies that report it. A bad answer scores 0, but stays in the
    denominator.
    """
    numbers = [
        _doubled_ranks(column)
        for column in zip(*(one.numbers for one in peers.values()), strict=True)
    ]
    letters = "".join(one.yes_no for one in peers.values())
    width = len(letters) // len(peers) if peers else 0
    tallies = [
        (letters[at::width].count(GOOD), letters[at::width].count(BAD)) for at in range(width)
    ]
    common = lcm(*(among or 1 for _, among in numbers), *(sum(one) or 1 for one in tallies))

    # What a good answer to each measure is worth.
    worth = [good and (2 * bad + good) * common // (good + bad) for good, bad in tallies]
    is_good = letters.encode().translate(_IS_GOOD)
    scales = [among and common // among for _, among in numbers]
    rows = zip(*(ranks for ranks, _ in numbers), strict=True) if numbers else repeat(())
    sums = {
        company: sum(map(mul, ranks, scales))
        + sum(compress(worth, is_good[at * width : (at + 1) * width]))
        for at, (company, ranks) in enumerate(zip(peers, rows, strict=False))
    }
    return sums, 2 * common


# The cache helps because an event seldom changes more than a few of a category's measures.
@lru_cache(maxsize=256)
def _doubled_ranks(column: tuple[float | None, ...]) -> tuple[tuple[int, ...], int]:
    """2 × worse + equal for each company's number, or 0 without one; and how many report it."""
    reported = [value for value in column if value is not None]
    ranks: dict[float | None, int] = {
        value: 2 * worse + equal for value, (worse, equal, _) in places(reported).items()
    }
    return tuple(map(ranks.get, column, repeat(0))), len(reported)


def category_places(peers: Mapping[str, MeasureAnswers]) -> dict[str, PeerPlace]:
    """Rank the sums of percentiles. A company whose sum is 0 scores 0, and is not counted."""
    sums, _ = percentile_sums(peers)
    place = places(total for total in sums.values() if total)
    return {company: place.get(total, _UNRANKED) for company, total in sums.items()}
