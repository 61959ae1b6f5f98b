"""Writes a template as a workbook: an empty table to fill in, and a guide to its columns.

Examples appear only in the guide and the cells' hints, so that nobody sends them by mistake.
"""

from collections.abc import Sequence
from typing import Any, BinaryIO

from worker.feeds.formats import guide
from worker.feeds.mapping.template import Column
from worker.reports.export.workbook import HEADING, MAX_ROWS, new_workbook

# Excel's limits for a hint's title and text.
_TITLE, _HINT = 32, 255
# A text cell keeps 007 and TRUE as they are. In a percent cell, 7.66 becomes 7.66%.
_FORMATS = dict.fromkeys(("text", "code", "upper", "company", "list", "json", "isin", "lei"), "@")
_FORMATS |= {"fraction": "0.00%", "day": "yyyy-mm-dd", "moment": "yyyy-mm-dd"}
_GUIDE = {"Heading": 32, "Needed": 10, "Example": 34, "Allowed values": 80}


def write_template(title: str, columns: Sequence[Column], file: BinaryIO) -> None:
    with new_workbook(file) as book:
        table, about = book.add_worksheet("Table"), book.add_worksheet("Guide")
        plain, needed = book.add_format(HEADING), book.add_format(HEADING | {"bg_color": "#FFF2CC"})
        wrapped = book.add_format({"num_format": "@", "text_wrap": True, "valign": "top"})
        about.write_string(0, 0, guide.TITLE)
        about.write_string(1, 0, title, plain)
        for index, (name, width) in enumerate(_GUIDE.items()):
            about.set_column(index, index, width)
            about.write_string(3, index, name, plain)
        for index, column in enumerate(columns):
            style = book.add_format({"num_format": _FORMATS.get(column.kind, "General")})
            table.set_column(index, index, max(14, len(column.name) + 3), style)
            table.write_string(0, index, column.name, needed if column.required else plain)
            table.data_validation(1, index, MAX_ROWS, index, _validation(column))
            texts = (column.name, "yes" if column.required else "", column.example, column.allowed)
            for place, text in enumerate(texts):
                about.write_string(4 + index, place, text, wrapped)
        table.freeze_panes(1, 0)
        about.freeze_panes(4, 0)


def _validation(column: Column) -> dict[str, Any]:
    hint = (f"Example: {column.example}\n" if column.example else "") + column.allowed
    # The check only warns, because the file reader accepts more values, such as <clear>.
    rule: dict[str, Any] = {"validate": "any", "error_type": "warning"}
    rule |= {"input_title": column.name[:_TITLE], "input_message": hint[:_HINT]}
    if column.choices and len(",".join(column.choices)) <= _HINT:
        rule |= {"validate": "list", "source": list(column.choices)}
    elif column.lowest is not None and column.highest is not None:
        limits = {"minimum": column.lowest, "maximum": column.highest}
        rule |= {"validate": "decimal", "criteria": "between", **limits}
    return rule | {"error_message": column.allowed[:_HINT]}
