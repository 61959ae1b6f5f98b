"""A value's place among its peers."""

from collections import Counter
from collections.abc import Iterable

# How many are worse, how many are equal (itself included), and how many have a value.
Place = tuple[int, int, int]


def places(values: Iterable[float]) -> dict[float, Place]:
    """The place of each distinct value, where more is better."""
    counts = Counter(values)
    found, worse, among = {}, 0, counts.total()
    for value in sorted(counts):
        found[value] = (worse, counts[value], among)
        worse += counts[value]
    return found
