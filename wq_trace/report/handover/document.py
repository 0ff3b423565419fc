"""A report's content, apart from its form. All text is plain: neither writer reads markup in it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Literal, TypeAlias

from wq_trace.display_units import shown_units
from wq_trace.notices import Notice, folded

if TYPE_CHECKING:
    from reportlab.graphics.shapes import Drawing

Tone = Literal["good", "caution", "alarm", "plain"]


@dataclass(frozen=True)
class Callout:
    text: str
    tone: Tone


@dataclass(frozen=True)
class Text:
    text: str
    quiet: bool = False


@dataclass(frozen=True)
class Items:
    lines: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]  # one that starts with # is over numbers
    rows: Sequence[Sequence[str]]
    marked: Collection[int] = ()  # rows that need attention
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    png: bytes
    aspect: float  # height over width
    description: str


@dataclass(frozen=True)
class Charts:
    panels: Sequence[tuple[str, str, "Drawing"]]  # title, note, chart


Block: TypeAlias = Callout | Text | Items | Table | Picture | Charts


@dataclass(frozen=True)
class Document:
    title: str
    date: date
    sections: dict[str, list[Block]]

    @property
    def paper(self) -> str:
        return "letter" if shown_units() == "us" else "A4"

    @property
    def dated(self) -> str:
        return f"Prepared on {self.date.day} {self.date:%B %Y}"


def cautions(notices: Sequence[Notice], files: Sequence[object]) -> list[Block]:
    """The first of each kind, without codes, settings or the folders of `files`, which mean nothing to the reader."""
    lines = [first.message + f" ({len(more):,} more of this kind.)" * bool(more) for first, *more in folded(notices)]
    paths = {spelt for each in files if isinstance(each, str | Path) for spelt in (str(each), str(Path(each)))}
    for path in sorted(paths, key=len, reverse=True):
        lines = [line.replace(path, PureWindowsPath(path).name) for line in lines]
    return [Text("Cautions about the data and the model:"), Items(lines)] if lines else []
