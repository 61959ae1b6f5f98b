"""Joins a company's rows of Vigeo criteria into one event, so that they are scored together."""

from messages.vigeo import DIMENSIONS
from messages.vigeo_names import criterion_name, framework_name
from worker.feeds.mapping.entries import entry, numbers_in, required
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft, SkipRow


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    criterion = required(record, "Criterion", record.read("Criterion", criterion_name))
    dimensions, score = numbers_in(record, DIMENSIONS), numbers_in(record, ["score"])
    if not (dimensions or score):
        raise SkipRow(f"{criterion} has no score")
    # A table may print the score beside the dimensions that give it.
    figures = dimensions if len(dimensions) == len(DIMENSIONS) else dimensions | score
    draft = entry(record, "esg.vigeo.assessment", ("criteria", criterion), figures)
    if framework := record.read("Framework", framework_name):
        draft.data["framework"] = framework
    return [draft]
