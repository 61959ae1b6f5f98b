"""The parts of a report. The template has one function for each, and prints all text as it is."""

from typing import Literal

from msgspec import Struct

from worker.reports.desk.charts import Bar
from worker.reports.text.wrapping import TextTable

Tone = Literal["plain", "good", "warning", "bad"]


class _Tagged(Struct, frozen=True, tag=str.lower):
    """The base class of blocks. Its tag tells the template which kind of block to draw."""


# Anything that takes room on a page.
Block = _Tagged | TextTable


class Paragraph(_Tagged, frozen=True):
    """A paragraph of normal text."""

    text: str


class Note(_Tagged, frozen=True):
    """Small print, such as what a table leaves out."""

    text: str


class Banner(_Tagged, frozen=True):
    """A highlighted message that the reader must not miss."""

    title: str
    text: str
    tone: Tone


class Tile(Struct, frozen=True):
    """One headline figure."""

    label: str
    value: str
    detail: str = ""
    tone: Tone = "plain"


class Tiles(_Tagged, frozen=True):
    """The headline figures, side by side."""

    tiles: list[Tile]


class PageSection(_Tagged, frozen=True):
    """Blocks under a heading."""

    title: str
    blocks: list[Block]


class Columns(_Tagged, frozen=True):
    """Sections side by side, in equal widths."""

    blocks: list[Block]


class Bars(_Tagged, frozen=True):
    """Horizontal bars on one scale. In a waterfall, a line joins each bar to the next."""

    spans: list[Bar]
    low: float
    high: float
    is_waterfall: bool = False


class StepChart(_Tagged, frozen=True):
    """A step chart of a score over time. x runs from 0 to 1, and None means no score."""

    points: list[tuple[float, float | None]]
    labels: list[tuple[float, str]]
    low: int
    high: int
    thresholds: list[float]


class Histogram(_Tagged, frozen=True):
    """A histogram of ESG scores in twenty bins of half a point. Each bin has counts by tone."""

    counts: list[list[tuple[int, Tone]]]


class Shares(_Tagged, frozen=True):
    """A chart of E, S and G weights. Each row has a label, and each weight with its caption."""

    rows: list[tuple[str, list[tuple[float, str]]]]


class Scatter(_Tagged, frozen=True):
    """A chart that compares each company's vendor E and S with the published E and S."""

    moves: list[tuple[float, float, float, float]]


class Document(Struct, frozen=True):
    """A whole report."""

    kind: str
    title: str
    subtitle: str
    blocks: list[Block]
    # The size of the print, as a share of the usual size.
    zoom: float = 1.0
