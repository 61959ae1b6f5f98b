"""A value's place among its peers."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple


class PeerPlace(NamedTuple):
    """How many peers are worse, how many are equal (with this one), and how many have a value."""

    worse: int
    equal: int
    with_a_value: int


def places(values: Iterable[float]) -> dict[float, PeerPlace]:
    """The place of each distinct value, where more is better."""
    counts = Counter(values)
    found, worse, among = {}, 0, counts.total()
    for value in sorted(counts):
        found[value] = PeerPlace(worse, counts[value], among)
        worse += counts[value]
    return found
