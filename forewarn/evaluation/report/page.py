"""The parts that every report is made of. All their text is shown as text, never as markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notes:
    """A list of limits or warnings."""

    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Numbers are formatted and set to the right; None is an empty cell."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    caption: str = ""


@dataclass(frozen=True)
class Chart:
    """A figure from `charts.new_figure`. Its name is also its file's name in MLflow."""

    name: str
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Drawing:
    """SVG that our own code has built and escaped, shown at its natural size."""

    svg: str
    caption: str


Block: TypeAlias = Text | Notes | Table | Chart | Drawing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Headline:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Page:
    """Opens with the `answer` in plain words and a few headline figures."""

    title: str
    answer: Sequence[str]
    headlines: Sequence[Headline]
    sections: Sequence[Section]
    subtitle: str = ""
