"""One look for every chart. Figures are made without pyplot, so nothing global is touched."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from forewarn.evaluation.report.formats import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Told apart with the common kinds of colour blindness.
BLUE, RED, AMBER, GREEN, GREY = "#1f6fb2", "#c8372d", "#e19a1c", "#1b8a6b", "#7a838c"
PALETTE = (BLUE, AMBER, GREEN, RED, "#8e5fa8", "#56b4e9", "#8c5a3c", GREY)

_WIDTH = 9.0
_INK, _GRID = "#39424b", "#e4e8ec"
_STYLE: Any = {
    "axes.edgecolor": "#b4bcc4",
    "axes.labelcolor": _INK,
    "axes.labelsize": 10,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": _GRID,
    "svg.fonttype": "none",
    "xtick.color": _INK,
    "ytick.color": _INK,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.0, **layout: Any
) -> tuple["Figure", Any]:
    """A page-wide figure and its axes, as `pyplot.subplots` gives them. Height is in inches."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        axes = figure.subplots(rows, columns, **layout)
    for panel in figure.axes:
        panel.set_prop_cycle(color=PALETTE)
    return figure, axes


def to_svg(figure: "Figure", name: str) -> str:
    """An `<svg>` element. The name keeps its ids apart from those of the page's other charts."""
    buffer = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with _drawing(figure, {"svg.hashsalt": name}):
        figure.savefig(buffer, format="svg", dpi=150, metadata=no_metadata)
    figure.set_layout_engine(None)  # Laying it out is most of the cost of drawing it again.
    document = buffer.getvalue()
    return document[document.index("<svg") :]


def to_png(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    with _drawing(figure, {}):
        figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


@contextmanager
def _drawing(figure: "Figure", style: dict[str, Any]) -> Iterator[None]:
    from matplotlib import rc_context
    from matplotlib.text import Text

    _plain_log_labels(figure)
    # Between two dollar signs, a user's label would be read as a formula.
    with rc_context(_STYLE | style | {"text.parse_math": False}), warnings.catch_warnings():
        for text in figure.findobj(Text):
            text.set_parse_math(False)
        # The browser draws the text, with fonts for every script.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def _plain_log_labels(figure: "Figure") -> None:
    """Matplotlib labels log axes with formulas, which are switched off."""
    from matplotlib.ticker import FuncFormatter, LogFormatter, LogFormatterMathtext

    def tick(value: float, _position: int | None) -> str:
        return (
            f"{value:.0e}".replace("e+0", "e").replace("e+", "e") if value >= 1e5 else number(value)
        )

    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter(FuncFormatter(tick))
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
