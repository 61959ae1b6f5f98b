"""Joins a company's rows of loans by industry into one loan book."""

from worker.feeds.mapping.entries import entry, required
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft

_INDUSTRY = ("Borrower Industry", "Industry")
_LOANS = ("Loans", "Loan Amount")


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    industry = required(record, _INDUSTRY, record.code(_INDUSTRY))
    amount = required(record, _LOANS, record.number(_LOANS))
    return [entry(record, "esg.msci.loans", ("loans", industry), amount)]
