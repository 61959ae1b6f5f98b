"""Recognises the guide sheet of a template workbook, whose examples must not be sent."""

from worker.feeds.formats.grid import Grid

TITLE = "Guide to this esg template. Fill in the first sheet: nothing on this one is ever sent."


def is_guide(grid: Grid) -> bool:
    _, cells = next(grid.lines(), (0, []))
    return TITLE in cells[:1]
