"""`forewarn inspect`."""

import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from forewarn.datasets.files import is_same_file, list_files, shown
from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules, format_duration
from forewarn.datasets.summary import TagSummary, inspect_plant, moment
from forewarn.datasets.writing import check_table_name, write_plant
from forewarn.errors import InputError
from forewarn.wording import counted, listed

_WIDTH = 100
_MOST_WORDS = 12
_MOST_SENTENCES = 40


@dataclass(frozen=True)
class Settings:
    input: str
    output: str | None
    data: ReadingRules = field(default_factory=ReadingRules)


def run(settings: Settings) -> None:
    if settings.output is not None:
        check_table_name(settings.output)
        if any(is_same_file(file, settings.output) for file in list_files(settings.input)):
            raise InputError(f"{shown(settings.output)}: the output would replace an input.")
    inspection = inspect_plant(read_plant(settings.input, settings.data))
    plant = inspection.plant
    if settings.output is not None:
        write_plant(plant, settings.output, settings.data.label or "label")
    print(f"{shown(settings.input)}: {_overview(plant)}")
    _print_section("How it was read", [*plant.notes, *_labels(plant)])
    print("", *_tag_table(inspection.tags), sep="\n")
    _print_section("Status words and sentinels, read as missing", list(_words(inspection.tags)))
    _print_section("What to fix", inspection.problems or ["Nothing was found."])
    if settings.output is not None:
        print(f"\nWrote the clean table to {shown(settings.output)}")


def _overview(plant: PlantData) -> str:
    size = f"{counted(len(plant), 'row')} of {counted(len(plant.tags), 'tag')}"
    files = f" in {len(plant.runs):,} files" if len(plant.runs) > 1 else ""
    step = "" if plant.step is None else f", every {format_duration(plant.step)}"
    timed = [run for run in plant.runs if run.time is not None]
    if not timed:
        return f"{size}{files}{step}"
    first, last = min(moment(run, 0) for run in timed), max(moment(run, -1) for run in timed)
    return f"{size}{files}{step}, from {first} to {last}"


def _labels(plant: PlantData) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for labels in (run.labels for run in plant.runs if run.labels is not None):
        counts.update(dict(zip(*map(np.ndarray.tolist, np.unique_counts(labels)), strict=True)))
    if counts:
        yield f"Labels: {listed([f'{name} ×{n:,}' for name, n in counts.most_common()], 25)}."


def _words(tags: Sequence[TagSummary]) -> Iterator[str]:
    for tag in (tag for tag in tags if tag.words):
        counts = [f"{word[:40]!r} ×{count:,}" for word, count in tag.words.items()]
        yield f"{tag.name}: {listed(counts, _MOST_WORDS)}"


def _tag_table(tags: Sequence[TagSummary]) -> Iterator[str]:
    rows = [["tag", "unit", "missing", "min", "median", "max", ""]]
    for tag in tags:
        missing = 1 - tag.recorded
        share = "<0.1%" if 0 < missing < 0.001 else f"{missing:.1%}" if missing else "0"
        numbers = (
            f"{value:.6g}" if tag.recorded else "" for value in (tag.low, tag.median, tag.high)
        )
        rows.append([tag.name, tag.unit, share, *numbers, tag.remark])
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (
            pad + cell if 2 <= column <= 5 else cell + pad
            for column, (cell, pad) in enumerate(zip(row, pads, strict=True))
        )
        yield _printable("  " + "  ".join(cells).rstrip())


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _printable(text: str) -> str:
    """A file's control characters must not reach the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _print_section(title: str, sentences: Sequence[str]) -> None:
    if sentences:
        print(f"\n{title}")
    wrapper = textwrap.TextWrapper(
        _WIDTH, "  - ", "    ", break_on_hyphens=False, break_long_words=False
    )
    for sentence in sentences[:_MOST_SENTENCES]:
        print(wrapper.fill(_printable(sentence)))
    if len(sentences) > _MOST_SENTENCES:
        print(f"  and {len(sentences) - _MOST_SENTENCES:,} more")
