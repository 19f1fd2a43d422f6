"""One table as one run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forewarn.arrays import Bools, Floats, Ints, Strings
from forewarn.datasets.cells.arrow import as_text, distinct, is_blank
from forewarn.datasets.clocks import describe
from forewarn.datasets.findings import Findings
from forewarn.datasets.layout import Layout
from forewarn.datasets.long_tables import rows_by_tag
from forewarn.datasets.names import find_name, folded, match_names, units_differ
from forewarn.datasets.plant import NORMAL, PlantData, Run
from forewarn.datasets.roles import Group, Long, assign_roles, check_names, is_change_only
from forewarn.datasets.rows import RowPicker, date_order, unit_change
from forewarn.datasets.rules import ReadingRules, RecordRules, parse_duration
from forewarn.datasets.series import Series, oldest_first, on_calendar_days, over_midnight
from forewarn.datasets.tables.table import Block, Table, check_width
from forewarn.datasets.timeline import Spacing, build_timeline
from forewarn.datasets.values import ValueReader, bad_quality, is_text, read_labels
from forewarn.wording import listed


@dataclass(frozen=True)
class Expectation:
    """What a model, or the other files of an export, lead the reader to expect."""

    step: np.timedelta64 | None = None
    date_order: str | None = None
    layout: Layout | None = None

    @classmethod
    def of(cls, layout: Layout) -> "Expectation":
        return cls(layout.step, layout.date_order, layout)


@dataclass
class _Readings:
    """A table's contents, before they are put in order."""

    tags: list[str] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    labels: tuple[Ints, Strings] | None = None
    unread: list[str] = field(default_factory=list)  # a long table's names that are not tags
    utc: bool = False


@dataclass(frozen=True)
class Assembler:
    table: Table
    rules: ReadingRules
    expected: Expectation
    findings: Findings

    def roles(self) -> tuple[Group, ...] | Long:
        layout = self.expected.layout
        roles = assign_roles(self.table, self.rules, layout.tags if layout else (), self.findings)
        if isinstance(roles, Long):
            return roles
        tags = [name for group in roles for name in group.tags.values()]
        if not tags:
            raise self.findings.refusal(f"it has no tags. Its columns: {listed(self.table.names)}.")
        return roles

    def value_reader(self, tags: Sequence[str]) -> ValueReader:
        switches = None
        if (layout := self.expected.layout) is not None:
            found = zip(layout.tags, match_names(layout.tags, tags), strict=True)
            switches = {tags[at] for tag, at in found if at is not None and tag in layout.switches}
        return ValueReader(self.rules, self.table.decimal, switches, self.findings)

    def plant(self, roles: tuple[Group, ...] | Long, name: str, strict: bool) -> PlantData:
        """Read the table whole. If `strict`, every column that the rules name must be there."""
        groups = (roles.group,) if isinstance(roles, Long) else roles
        wanted = [column for group in groups for column in group.columns]
        if isinstance(roles, Long):
            wanted = roles.columns
        elif strict:
            check_names(self.rules, self.table.names, self.findings)
        blocks = list(self.table.blocks(list(dict.fromkeys(wanted)), self.findings))
        order, clock = self.rules.date_order, groups[0].clock
        if clock is not None:
            self.findings.note(describe(clock, self.table))
            order = order or date_order(blocks, clock, self.expected.date_order, self.findings)
        readings = _Readings()
        if isinstance(roles, Long):
            self._read_long(roles, blocks, order, readings)
            if strict:
                check_names(self.rules, [*self.table.names, *readings.unread], self.findings)
        else:
            for group in groups:
                self._read_group(group, blocks, order, readings)
        del blocks
        run, step = self._run(name, readings, groups)
        return self._without_text(
            PlantData(tuple(readings.tags), (run,), step, readings.units), order
        )

    def _pick(
        self, group: Group, blocks: list[Block], order: str | None, readings: _Readings
    ) -> tuple[list[Block], Ints]:
        picker = RowPicker(self.table, group, order, self.findings)
        picked = [(block, *picker.pick(block)) for block in blocks]
        picker.finish()
        readings.utc |= picker.utc
        blocks = [block.where(keep) for block, keep, _ in picked]
        time = np.concatenate([times for _, _, times in picked])
        if group.clock is not None and not group.clock.dated:
            time = over_midnight(time)
        elif group.clock is not None and len(group.clock.columns) > 1:
            time = on_calendar_days(time, self.findings)
        if group.label is not None:
            readings.labels = time, read_labels([block.columns[group.label] for block in blocks])
        return blocks, time

    def _read_group(
        self, group: Group, blocks: list[Block], order: str | None, readings: _Readings
    ) -> None:
        blocks, time = self._pick(group, blocks, order, readings)
        tags = list(group.tags.values())
        values, units = self.value_reader(tags).matrix(blocks, group.tags)
        for column, judged in group.quality.items():
            bad, codes = self._bad_quality(blocks, column)
            for tag in judged:
                place = list(group.tags).index(tag)
                self.findings.words[tags[place]].update(
                    codes[~np.isnan(values[bad, place])].tolist()
                )
                values[bad, place] = np.nan
        recorded = _recorded(blocks, group, values) if group.clock and values.size else None
        readings.tags += tags
        readings.series.append(Series(time, values, recorded))
        named = {tag: self.table.units[column] for column, tag in group.tags.items()}
        readings.units |= units | {tag: unit for tag, unit in named.items() if unit}

    def _read_long(
        self, long: Long, blocks: list[Block], order: str | None, readings: _Readings
    ) -> None:
        blocks, time = self._pick(long.group, blocks, order, readings)
        lines = np.concatenate([block.lines for block in blocks])
        cells = _first_filled([_column(blocks, column) for column in long.group.tags])
        rejected = np.zeros(len(time), "U40")
        for column in reversed(long.group.quality):
            bad, codes = self._bad_quality(blocks, column)
            rejected[bad] = codes
        units = None if long.units is None else _column(blocks, long.units)
        owners = [_column(blocks, column) for column in long.owners]
        rows_of = rows_by_tag(_column(blocks, long.names), owners, lines, self.findings)
        check_width(len(rows_of), self.findings)
        reader = self.value_reader(list(rows_of))
        for tag, rows in rows_of.items():
            is_label = self.rules.label is not None and folded(tag) == folded(self.rules.label)
            if is_label:
                readings.labels = time[rows], read_labels([cells.take(rows)])
            is_marker = tag.startswith("$RT_")  # WinCC's own records of its starts and stops
            if is_label or is_marker or find_name(tag, self.rules.ignore) is not None:
                readings.unread.append(tag)
                continue
            good = rejected[rows] == ""
            read, unit = reader.matrix(
                [Block({0: cells.take(rows[good])}, lines[rows[good]])], {0: tag}
            )
            values = np.full((len(rows), 1), np.nan)
            values[good] = read
            self.findings.words[tag].update(rejected[rows[~good]].tolist())
            written = "" if units is None else self._one_unit(tag, units.take(rows), lines[rows])
            readings.units |= {tag: written} if written else unit
            readings.tags.append(tag)
            readings.series.append(Series(time[rows], values))

    def _one_unit(self, tag: str, cells: pa.Array, lines: Ints) -> str:
        units, codes = distinct(as_text(cells))
        first = next(filter(None, units), "")
        for code, unit in enumerate(units):
            if units_differ(unit, first):
                raise self.findings.refusal(unit_change(tag, first, unit), lines[codes == code][0])
        return first

    def _bad_quality(self, blocks: list[Block], column: int) -> tuple[Bools, Strings]:
        cells = [block.columns[column] for block in blocks]
        return bad_quality(cells, self.table.names[column], self.findings)

    def _run(
        self, name: str, readings: _Readings, groups: tuple[Group, ...]
    ) -> tuple[Run, np.timedelta64 | None]:
        if not any(len(series.time) for series in readings.series):
            raise self.findings.refusal("it has no rows of data.")
        asked = None if self.rules.step is None else parse_duration(self.rules.step)
        if groups[0].clock is None:
            labels = None if readings.labels is None else readings.labels[1]
            return Run(name, readings.series[0].values, labels=labels), asked
        if isinstance(self.rules, RecordRules) and asked is None and len(readings.series) == 1:
            cases = oldest_first(readings.series[0], self.findings)
            return Run(name, cases.values[np.argsort(cases.time, kind="stable")]), None
        faults = coded = None
        if readings.labels is not None:
            faults, codes = np.unique(np.append(readings.labels[1], NORMAL), return_inverse=True)
            coded = Series(readings.labels[0], codes[:-1, None].astype(float))
        change_only = len(groups) == 1 and is_change_only(self.table, groups[0])
        change_only &= readings.series[0].recorded is not None
        spacing = Spacing(asked, self.expected.step, change_only, readings.utc)
        line = build_timeline(readings.series, coded, spacing, self.findings)
        labels = None
        if faults is not None and line.label_codes is not None:
            labels = faults[np.nan_to_num(line.label_codes, nan=codes[-1]).astype(np.intp)]
        if readings.utc:
            self.findings.note("The times are shown in UTC.")
        return Run(name, line.values, line.time, labels, line.gaps, readings.utc), line.step

    def _without_text(self, plant: PlantData, order: str | None) -> PlantData:
        run, words = plant.runs[0], self.findings.words
        texts = [
            tag
            for place, tag in enumerate(plant.tags)
            if is_text(run.values[:, place], words.get(tag, Counter()))
        ]
        if texts and self.expected.layout is None:
            examples = [f"{tag} ({words[tag].most_common(1)[0][0][:30]!r})" for tag in texts]
            if len(texts) == len(plant.tags):
                raise self.findings.refusal(f"no column holds numbers: {listed(examples)}.")
            self.findings.warn(
                f"Columns of text were left out: {listed(examples)}. "
                "If one names the faults, give it as data.label."
            )
            plant = plant.select([tag for tag in plant.tags if tag not in texts])
        return replace(
            plant,
            units={tag: plant.units[tag] for tag in plant.tags if tag in plant.units},
            notes=tuple(self.findings.notes),
            warnings=self.findings.all_warnings(),
            words={tag: dict(words[tag].most_common()) for tag in plant.tags if words.get(tag)},
            date_order=order,
        )


def _recorded(blocks: list[Block], group: Group, values: Floats) -> Bools | None:
    """The cells that are not empty, if enough are empty for that to mean something."""
    if np.isnan(values[:: len(values) // 4096 + 1]).mean() < 0.1:
        return None
    columns = [[is_blank(block.columns[column]) for block in blocks] for column in group.tags]
    return ~np.array([np.concatenate(parts) for parts in columns]).T


def _column(blocks: list[Block], column: int) -> pa.Array:
    """A column of all the blocks: floats if it was floats throughout, and otherwise text."""
    parts = [block.columns[column] for block in blocks]
    if all(pa.types.is_floating(part.type) for part in parts):
        return pa.concat_arrays(parts)
    return pa.concat_arrays([_exact_text(part).cast(pa.large_string()) for part in parts])


def _exact_text(cells: pa.Array) -> pa.Array:
    """Floats get an exponent, so that 1.234 is not read again under a decimal comma."""
    text = as_text(cells)
    if not pa.types.is_floating(cells.type):
        return text
    return pc.replace_substring_regex(text, r"^(-?\d+\.\d+)$", r"\1e0")


def _first_filled(columns: list[pa.Array]) -> pa.Array:
    """Some historians have a column of values for each type."""
    if len(columns) == 1:
        return columns[0]
    texts = [_exact_text(cells) for cells in columns]
    merged = texts[-1]
    for text in reversed(texts[:-1]):
        empty = pc.match_substring_regex(text, r"(?i)^(null|nan|none|\\N)?$")
        merged = pc.if_else(empty, merged, text)
    return merged
