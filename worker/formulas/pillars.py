"""The three pillars: environmental, social and governance."""

from collections.abc import Iterable
from typing import TypeVar

from messages.fields import Pillar

T = TypeVar("T")

PILLARS: tuple[Pillar, Pillar, Pillar] = ("e", "s", "g")

# A figure for each of E, S and G, in that order.
Triple = tuple[float, float, float]


def by_pillar(values: Iterable[T]) -> dict[str, T]:
    """Name three values that are in the order E, S, G."""
    return dict(zip(PILLARS, values, strict=True))
