"""The parts of a report. The template has one function for each, and prints all text as it is."""

from typing import Literal

from msgspec import Struct

Tone = Literal["plain", "good", "warning", "bad"]


class Block(Struct, frozen=True, tag=str.lower):
    """Anything that takes room on a page."""


class Text(Block, frozen=True):
    text: str


class Note(Block, frozen=True):
    """Small print, such as what a table leaves out."""

    text: str


class Banner(Block, frozen=True):
    """Something that the reader must not miss."""

    title: str
    text: str
    tone: Tone


class Tile(Struct, frozen=True):
    label: str
    value: str
    detail: str = ""
    tone: Tone = "plain"


class Tiles(Block, frozen=True):
    """The headline figures, side by side."""

    tiles: list[Tile]


class Section(Block, frozen=True):
    title: str
    blocks: list[Block]


class Columns(Block, frozen=True):
    """Blocks side by side, in equal widths."""

    blocks: list[Block]


class Table(Block, frozen=True):
    header: list[str]
    # One letter for each column. `l` and `r` are as wide as their text, on the left or right.
    # `w` shares the rest of the width and wraps, and `W` takes three such shares.
    layout: str
    rows: list[list[str]]
    # The numbers of the rows that stand out, from 0.
    marked: list[int] = []


class Span(Struct, frozen=True):
    """A bar from `start` to `end`, with its figure in words."""

    label: str
    start: float
    end: float
    figure: str
    style: Literal["main", "other", "up", "down"]


class Bars(Block, frozen=True):
    """Horizontal bars on one scale. In a waterfall, a line joins each bar to the next."""

    spans: list[Span]
    low: float
    high: float
    is_waterfall: bool = False


class Timeline(Block, frozen=True):
    """A score that holds until its next point. x runs from 0 to 1, and None is no score."""

    points: list[tuple[float, float | None]]
    labels: list[tuple[float, str]]
    low: int
    high: int
    thresholds: list[float]


class Histogram(Block, frozen=True):
    """How many companies have a score in each of twenty half points, with each bar's tone."""

    counts: list[list[tuple[int, Tone]]]


class Shares(Block, frozen=True):
    """Sets of E, S and G weights: a label, and each weight with its words."""

    rows: list[tuple[str, list[tuple[float, str]]]]


class Scatter(Block, frozen=True):
    """Each company's E and S from its vendor, and then as published."""

    moves: list[tuple[float, float, float, float]]


class Document(Struct, frozen=True):
    kind: str
    title: str
    subtitle: str
    blocks: list[Block]
    # The size of the print, as a share of the usual size.
    zoom: float = 1.0
