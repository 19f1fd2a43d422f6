"""Plant files and DataFrames in, plant data out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from forewarn.datasets.assembly import Assembler, Expectation
from forewarn.datasets.cadence import same_step
from forewarn.datasets.cells.words import names_value
from forewarn.datasets.files import list_files, run_names, shown
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import match_names, units_differ
from forewarn.datasets.plant import NORMAL, PlantData, Run
from forewarn.datasets.rows import AmbiguousDatesError
from forewarn.datasets.rules import ReadingRules, format_duration
from forewarn.datasets.tables.columnar import frame_table
from forewarn.datasets.tables.formats import open_table
from forewarn.datasets.tables.table import Table
from forewarn.errors import InputError, did_you_mean
from forewarn.wording import listed

_NO_RULES = ReadingRules()


@dataclass(frozen=True)
class _Source:
    run: str
    shown: str  # in messages
    table: Callable[[Findings], Table]


def read_plant(
    path: str | Path | Sequence[str | Path], rules: ReadingRules = _NO_RULES
) -> PlantData:
    """Read a file, a folder, a glob or a URL. Each file is one run."""
    files = list_files(path)
    named = zip(run_names(files), files, strict=True)
    sources = [_Source(run, shown(file), partial(open_table, file, rules)) for run, file in named]
    return _read_runs(sources, rules)


def read_frames(frames: Mapping[str, Any], rules: ReadingRules = _NO_RULES) -> PlantData:
    """Read one or more DataFrames, by the names of their runs, and join them as files are."""
    sources = [_Source(name, name, partial(frame_table, frame)) for name, frame in frames.items()]
    return _read_runs(sources, rules)


def _read_runs(sources: Sequence[_Source], rules: ReadingRules) -> PlantData:
    def read(index: int, expected: Expectation) -> PlantData:
        findings = Findings(sources[index].shown)
        assembler = Assembler(sources[index].table(findings), rules, expected, findings)
        return assembler.plant(assembler.roles(), sources[index].run, strict=len(sources) == 1)

    if len(sources) == 1:
        return read(0, Expectation())
    plant = _joined(_at_one_step(_with_one_date_order(read, len(sources)), read))
    _refuse_a_file_for_each_tag(plant)
    if rules.label is not None and not plant.labelled:
        raise InputError(
            f"{sources[0].shown}: data.label names {rules.label!r}, and no file has such a column."
            + did_you_mean(rules.label, plant.tags)
        )
    return plant


def _refuse_a_file_for_each_tag(plant: PlantData) -> None:
    first, second = (run.time for run in plant.runs[:2])
    if first is None or second is None or len(plant.tags) > 1 or not names_value(plant.tags[0]):
        return
    if max(first[0], second[0]) < min(first[-1], second[-1]):
        raise InputError(
            f"{listed([run.name for run in plant.runs], 2)}: each has only {plant.tags[0]!r}, "
            "for the same period. Each file is one run: join files that hold different tags."
        )


def _with_one_date_order(
    read: Callable[[int, Expectation], PlantData], count: int
) -> list[PlantData]:
    """In a month of daily files, the later ones settle the day and month for the first twelve."""
    plants: dict[int, PlantData] = {}
    for index in range(count):
        with suppress(AmbiguousDatesError):
            plants[index] = read(index, Expectation())
    orders = {plant.date_order for plant in plants.values()} - {None}
    expected = Expectation(date_order=orders.pop() if len(orders) == 1 else None)
    return [plants[index] if index in plants else read(index, expected) for index in range(count)]


def _at_one_step(
    plants: list[PlantData], read: Callable[[int, Expectation], PlantData]
) -> list[PlantData]:
    rows: Counter[np.timedelta64] = Counter()
    for plant in plants:
        if plant.step is not None:
            rows[plant.step] += len(plant)
    if not rows:
        return plants
    step = rows.most_common(1)[0][0]
    for index, plant in enumerate(plants):
        if plant.step is not None and not same_step(plant.step, step):
            plant = plants[index] = read(index, Expectation(step, plant.date_order))
        if plant.step is not None and not same_step(plant.step, step):
            longest = format_duration(max(rows)).replace(" ", "")
            raise InputError(
                f"{plant.runs[0].name}: its rows are {format_duration(plant.step)} apart, and "
                f"those of the other files {format_duration(step)}. Use data.step={longest}."
            )
    return [replace(plant, step=step) for plant in plants]


def _joined(plants: list[PlantData]) -> PlantData:
    """The runs, with all the tags that any of them has."""
    tags: list[str] = []
    for index, plant in enumerate(plants):
        found = match_names(plant.tags, tags)
        if tags and found.count(None) == len(found):
            raise InputError(
                f"{plant.runs[0].name}: it has no tag in common with {plants[0].runs[0].name}. "
                "Each file is one run of the same plant: join files that hold different tags."
            )
        names = {
            tag: tag if at is None else tags[at] for tag, at in zip(plant.tags, found, strict=True)
        }
        tags += [tag for tag, at in zip(plant.tags, found, strict=True) if at is None]
        plants[index] = _renamed(plant, names)
    words: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for plant in plants:
        for tag, counts in plant.words.items():
            words[tag].update(counts)
    runs = [plant.select(tags).runs[0] for plant in plants]
    if any(run.labels is not None for run in runs):
        runs = [replace(r, labels=np.full(len(r), NORMAL)) if r.labels is None else r for r in runs]
    return PlantData(
        tags=tuple(tags),
        runs=tuple(runs),
        step=plants[0].step,
        units=_shared_units(plants),
        notes=_with_names(plants, [plant.notes for plant in plants]),
        warnings=_with_names(plants, [_warnings(plant, tags, runs) for plant in plants]),
        words={tag: dict(counts.most_common()) for tag, counts in words.items()},
        date_order=next((plant.date_order for plant in plants if plant.date_order), None),
    )


def _renamed(plant: PlantData, names: dict[str, str]) -> PlantData:
    return replace(
        plant,
        tags=tuple(names.values()),
        units={names[tag]: unit for tag, unit in plant.units.items()},
        words={names[tag]: counts for tag, counts in plant.words.items()},
    )


def _shared_units(plants: list[PlantData]) -> dict[str, str]:
    units: dict[str, str] = {}
    for plant in plants:
        for tag, unit in plant.units.items():
            if units_differ(unit, units.setdefault(tag, unit)):
                raise InputError(
                    f"{plant.runs[0].name}: {tag} is in {unit}, and in {units[tag]} in an earlier "
                    "file. Export it in one unit, or leave it out with data.ignore."
                )
    return units


def _warnings(plant: PlantData, tags: list[str], runs: list[Run]) -> tuple[str, ...]:
    warnings = list(plant.warnings)
    if absent := sorted(set(tags) - set(plant.tags)):
        warnings.append(f"Tags that other files have are missing: {listed(absent)}.")
    if runs[0].labels is not None and not plant.labelled:
        warnings.append("There is no label column, so every row is taken as normal.")
    return tuple(warnings)


def _with_names(plants: list[PlantData], sentences: list[tuple[str, ...]]) -> tuple[str, ...]:
    """Each sentence once, after the files that it is about unless it is about all."""
    files: defaultdict[str, list[str]] = defaultdict(list)
    for plant, own in zip(plants, sentences, strict=True):
        for sentence in own:
            files[sentence].append(plant.runs[0].name)
    return tuple(
        sentence if len(names) == len(plants) else f"{listed(names, 3)}: {sentence}"
        for sentence, names in files.items()
    )
