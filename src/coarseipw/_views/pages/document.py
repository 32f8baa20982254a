"""The parts that a report is made of, whatever its format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal, TypeVar

from coarseipw._diagnostics.verdict import Grade
from coarseipw._views.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["plain", "answer", "heading", "quote"] = "plain"


@dataclass(frozen=True)
class Points:
    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Box:
    """What the reader must not miss."""

    label: str
    grade: Grade
    headline: str
    lines: Sequence[str]


@dataclass(frozen=True, eq=False)
class Exhibit:
    noun: ClassVar[str] = "Table"
    sheet: Sheet
    folded: bool = False  # detail, which a format may put out of the way


@dataclass(frozen=True, eq=False)
class Plot:
    noun: ClassVar[str] = "Figure"
    name: str
    figure: Figure
    caption: str


Block = Text | Points | Box | Exhibit | Plot
Kind = TypeVar("Kind")


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    opening: Sequence[Block]
    sections: Mapping[str, Sequence[Block]]
    footer: str

    def every(self, kind: type[Kind]) -> list[Kind]:
        parts = (self.opening, *self.sections.values())
        return [block for part in parts for block in part if isinstance(block, kind)]

    def number(self, block: Exhibit | Plot) -> int:
        return self.every(type(block)).index(block) + 1

    def label(self, block: Exhibit | Plot) -> str:
        """As in "Table 3". It is the same in every format."""
        return f"{block.noun} {self.number(block)}"
