"""The limits past which a file is refused, before it can exhaust the machine."""

from worker.feeds.rows import BadFile

MB = 1_000_000

TEXT_BYTES = 1000 * MB
# A workbook is read into memory whole, so its limit is lower than that of text.
WORKBOOK_BYTES = 100 * MB
UNPACKED_BYTES = 500 * MB
SHEET_CELLS = 20_000_000
LINE_CHARACTERS = 2_000_000
CELL_CHARACTERS = 32_767  # Excel's own limit
# The most rows that may come above the header.
TITLE_ROWS = 30


def check_size(name: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise BadFile(
            f"{name} is too large: its {what} is {size / MB:,.0f} MB, over the limit of "
            f"{limit // MB:,} MB. Split it"
        )
