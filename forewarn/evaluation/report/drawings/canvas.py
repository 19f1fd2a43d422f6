"""The shapes that the drawings are made of. All text is escaped here."""

import re
from collections.abc import Iterable, Mapping
from html import escape
from unicodedata import east_asian_width

from forewarn.evaluation.report.charts import AMBER, BLUE, GREY, RED

_STYLE = (
    # A drawing shrinks to fit the page, but scrolls before its text gets too small to read.
    ".fw{max-width:100%;height:auto}@media screen{.fw{min-width:var(--least)}}"
    ".fw text{font:12px system-ui,'Segoe UI',Arial,sans-serif;fill:#1d252c}"
    ".fw .soft{fill:#56606a;font-size:11px}.fw .bold{font-weight:600}"
    ".fw text.middle{text-anchor:middle}.fw text.end{text-anchor:end}"
    f".fw path{{fill:none;stroke:{GREY};stroke-width:1.2}}"
    f".fw path.fails{{stroke:{RED}}}.fw path.guide{{stroke:#dfe4e9;stroke-dasharray:3 3}}"
    f".fw path.symbol{{fill:#fff;stroke:{BLUE};stroke-width:1.5}}.fw path.shared{{fill:{AMBER}}}"
    f".fw rect{{fill:#f4f7fa;stroke:#b4bcc4}}.fw rect.top{{fill:#fbeceb;stroke:{RED}}}"
)
BOX_HEIGHT = 36
_PART, _BOX_COLUMNS = 240, 17
_LETTER = 6.7  # the mean width of a letter, in pixels


class Canvas:
    def __init__(self) -> None:
        self._shapes: list[str] = []
        self._right = self._bottom = 0.0

    def path(self, outline: str, style: str = "", at: tuple[float, float] | None = None) -> None:
        moved = f' transform="translate({at[0]:g} {at[1]:g})"' if at else ""
        self._shapes.append(f'<path d="{outline}"{_styled(style)}{moved}/>')

    def text(self, x: float, y: float, text: str, room: float, style: str = "") -> None:
        """Centred on `y`, and cut to fit `room`, with the whole as a tooltip."""
        markup, width = _fitted(text, room)
        self._shapes.append(f'<text x="{x:g}" y="{y + 4:g}"{_styled(style)}>{markup}</text>')
        self._reach(x + width * (0.5 if "middle" in style else "end" not in style), y + 8)

    def line(self, x: float, y: float, parts: Iterable[tuple[str, str]]) -> None:
        """Texts in their styles, one after the other."""
        fitted = [(*_fitted(text, _PART), style) for text, style in parts if text]
        spans = "".join(f'<tspan dx="6"{_styled(s)}>{markup}</tspan>' for markup, _, s in fitted)
        self._shapes.append(f'<text x="{x:g}" y="{y + 4:g}">{spans}</text>')
        self._reach(x + sum(width + 8 for _, width, _ in fitted), y + 8)

    def box(
        self, x: float, y: float, width: float, lines: tuple[str, str], style: str = ""
    ) -> None:
        """A name over a figure, with the middle of its left edge at (x, y)."""
        self._shapes.append(
            f'<rect x="{x:g}" y="{y - BOX_HEIGHT / 2:g}" width="{width:g}" height="{BOX_HEIGHT}" '
            f'rx="4"{_styled(style)}/>'
        )
        self.text(x + 6, y - 7.5, lines[0], width - 8)
        self.text(x + 6, y + 7.5, lines[1], width - 8, "bold")
        self._reach(x + width, y + BOX_HEIGHT / 2)

    def svg(self) -> str:
        width, height = round(self._right + 10), round(self._bottom + 10)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" class="fw" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" style="--least:{0.72 * width:.0f}px">'
            f"<style>{_STYLE}</style>{''.join(self._shapes)}</svg>"
        )

    def _reach(self, x: float, y: float) -> None:
        self._right, self._bottom = max(self._right, x), max(self._bottom, y)


def box_title(name: str, labels: Mapping[str, str]) -> str:
    """The label where it fits a box, or where the name is a mere code such as G12."""
    label = labels.get(name, name)
    return label if _columns(label) <= _BOX_COLUMNS or len(name) <= 4 else name


def _fitted(text: str, room: float) -> tuple[str, float]:
    text = re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
    shown = shortened(text, int(room / _LETTER))
    tip = "" if shown == text else f"<title>{escape(text[:500])}</title>"
    return escape(shown) + tip, _columns(shown) * _LETTER


def shortened(text: str, columns: int) -> str:
    """Cut in the middle, since long names often differ only at their ends."""
    if _columns(text) <= columns:
        return text
    keep = min(len(text), columns) - 1
    while _columns(cut := f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}") > columns:
        keep -= 1
    return cut


def _columns(text: str) -> float:
    return sum(2 if east_asian_width(c) in "WF" else 1.25 if c.isupper() else 1 for c in text)


def _styled(style: str) -> str:
    return f' class="{style}"' if style else ""
