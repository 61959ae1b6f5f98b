"""Lists the tables that an explanation of the past works out only for the rows that it reads.

A table belongs here if the signals of STREAMS read it by key alone: never whole, and never through
an index that its triggers keep. The list only saves time. Any other table is worked out in full.
"""

from typing import Any

from worker.engine.tables import Table
from worker.methodologies.controversies.rules.cases import CASES
from worker.methodologies.controversies.rules.deductions import DEDUCTIONS
from worker.methodologies.gpf.rules.inputs import CG_RATINGS
from worker.methodologies.gpf.rules.scores import SCORES
from worker.methodologies.gpf.rules.valuation import EQUITY
from worker.methodologies.portfolios.rules.holdings import EXPOSURES

# A sector's or a portfolio's signal is not among these: it reads sums of many companies' scores.
STREAMS = frozenset({"score", "valuation", "credit", "vendor", "green-bond"})

# A rule that reads one of the derived tables here must have its own table listed too.
TABLES: tuple[Table[Any], ...] = (CASES, CG_RATINGS, EQUITY, DEDUCTIONS, SCORES, EXPOSURES)
