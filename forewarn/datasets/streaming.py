"""Data to be scored, read in chunks that fit a model's layout."""

from collections.abc import Iterator
from typing import Any

from forewarn.datasets.layout import Conformed, Layout
from forewarn.datasets.reading import read_frame, read_plant
from forewarn.datasets.rules import ReadingRules


def stream_file(
    path: str, rules: ReadingRules, layout: Layout, rows: int = 65_536
) -> Iterator[Conformed]:
    yield from layout.conform(read_plant(path, rules))


def conform_frame(frame: Any, rules: ReadingRules, layout: Layout) -> Conformed:
    return layout.conform(read_frame(frame, rules))[0]
