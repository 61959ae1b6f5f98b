"""Lists the tables whose rows an explanation of the past computes only when it reads them.

A table belongs here if signals read it by key alone, or through a sum that `summed_in` names. The
list only saves time. Any other table is worked out in full.
"""

from collections.abc import Iterator
from typing import Any

from worker.engine.graph import View
from worker.engine.tables import Table
from worker.methodologies.controversies.rules.cases import CASES
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.gpf.rules.inputs import CG_RATINGS
from worker.methodologies.gpf.rules.scores import SCORES, SECTOR_MEMBERS
from worker.methodologies.gpf.rules.valuation import EQUITY
from worker.methodologies.portfolios.rules.books import HOLDINGS
from worker.methodologies.portfolios.rules.holdings import EXPOSURES

# A rule that reads one of the derived tables here must have its own table listed too.
TABLES: list[Table[Any]] = [CASES, CG_RATINGS, EQUITY, HOLDINGS, DEDUCTIONS, SCORES, EXPOSURES]


def summed_in(view: View, subject: str) -> Iterator[tuple[Table[Any], str]]:
    """List the rows that are added to the sums of a sector or of a portfolio."""
    for company in view.all(SECTOR_MEMBERS.of(subject.partition("/")[2])):
        yield SCORES, company
    if book := view.get(HOLDINGS, subject):
        for security in book.value.positions:
            yield EXPOSURES, security
