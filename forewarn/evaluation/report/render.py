"""A `Page` as one HTML file that needs nothing else."""

import re
from numbers import Integral, Real
from pathlib import Path

from forewarn.evaluation.report.charts import to_svg
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Page, Table

_SMALL_NUMBER = re.compile(r"(?<![\w.])\d+(\.\d+)?e-\d+")


def write_page(page: Page, path: Path) -> None:
    path.write_text(to_html(page), encoding="utf-8", errors="replace")


def to_html(page: Page) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("forewarn.evaluation.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": _cell,
        "prose": _prose,
        "kind": lambda block: type(block).__name__,
    }
    template = environment.get_template("page.html")
    return template.render(page=page, to_svg=to_svg, numeric_columns=_numeric_columns)


def _prose(escaped: str) -> str:
    """Keeps 7.06e-4 from wrapping at its hyphen."""
    # As a plain str, since Jinja's kind would escape the span too.
    return _SMALL_NUMBER.sub(r'<span class="whole">\g<0></span>', str(escaped))


def _cell(value: str | float | None) -> str:
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return number(float(value))
    return "" if value is None else str(value)


def _numeric_columns(table: Table) -> list[bool]:
    """Columns of numbers, or of text that is all figures, such as 12.5%, are set to the right."""

    def is_figure(value: str | float | None) -> bool:
        if not isinstance(value, str):
            return True
        return len(value) < 30 and sum(map(str.isalpha, value.replace(" to ", ""))) <= 1

    return [
        index > 0 and all(is_figure(row[index]) for row in table.rows)
        for index in range(len(table.columns))
    ]
