"""The parts that every report is made of. All their text is shown as text, never as markup."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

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


@dataclass(frozen=True)
class Timeline:
    """Series that the reader can zoom into, and a still chart for wherever no script runs."""

    data: Mapping[str, Any]  # as `templates/timeline.js` reads it
    still: Chart


Block: TypeAlias = Text | Notes | Table | Chart | Drawing | Timeline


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

    @property
    def charts(self) -> list[Chart]:
        blocks = (block for section in self.sections for block in section.blocks)
        stills = (block.still if isinstance(block, Timeline) else block for block in blocks)
        return [block for block in stills if isinstance(block, Chart)]
