"""Joins a company's rows of MSCI management data points into one event, by category."""

from messages.msci import category_name
from worker.feeds.mapping.entries import entry, required
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    category = required(record, "Category", record.read("Category", category_name))
    data_point = required(record, "Data Point", record.code("Data Point"))
    # A score is required, since a missing one would change the category's mean unnoticed.
    score = required(record, "Score", record.number("Score"))
    return [entry(record, "esg.msci.management", ("categories", category, data_point), score)]
