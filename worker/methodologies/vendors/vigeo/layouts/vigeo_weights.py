"""Joins the rows of criterion weights into one event for each Vigeo framework."""

from messages.vigeo import MATERIALITY
from messages.vigeo_names import criterion_name, framework_name
from worker.feeds.mapping.entries import entry, numbers_in, required
from worker.feeds.mapping.record import Record
from worker.feeds.rows import Draft


def refine(record: Record, _: list[Draft]) -> list[Draft]:
    # A misspelt framework leaves the row without a subject, so no framework in the file is sent.
    record.subject = required(record, "Framework", record.read("Framework", framework_name))
    criterion = required(record, "Criterion", record.read("Criterion", criterion_name))
    written = (record.text("Weight") or "").lower()
    if written in ("w0", "w1", "w2", "w3"):  # as the vendor prints them
        given = {"weight": float(written[1])}
    else:
        given = numbers_in(record, ["weight"]) or numbers_in(record, MATERIALITY)
    figures = required(record, ("Weight", "Rights"), given or None)
    return [entry(record, "esg.vigeo.framework", ("criteria", criterion), figures)]
