"""The past scores of pillars that are computed from a vendor's detail."""

from collections.abc import Iterator
from contextlib import contextmanager

from messages.fields import Pillar
from worker.formulas.steps import RECORDER
from worker.methodologies.controversies.formulas.absorption import PastScore, last_review
from worker.methodologies.vendors.rules.stated import VendorRating


class RatingWithPast(VendorRating, frozen=True, omit_defaults=True, gc=False):
    """A rating with its pillars' past scores, which are kept only where a case may need them."""

    past: dict[Pillar, list[PastScore]] = {}  # noqa: RUF012 (msgspec copies the default)


def review_of(first: int, dated: bool, latest: int, reviewed: int | None, months: int) -> int:
    """The vendor's last review, given the times of its first and its latest score."""
    return last_review(reviewed, first if dated else None, latest, months)


@contextmanager
def unexplained() -> Iterator[None]:
    """Keep the steps of earlier scores out of the explanation of today's."""
    token = RECORDER.set(None)
    try:
        yield
    finally:
        RECORDER.reset(token)
