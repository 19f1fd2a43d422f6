"""Data to be scored, read in chunks that fit a model's layout."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from forewarn.datasets.assembly import Assembler, Expectation
from forewarn.datasets.cadence import gaps_in, intervals, same_step
from forewarn.datasets.files import shown
from forewarn.datasets.findings import Findings
from forewarn.datasets.layout import Conformed, Layout, opens_step
from forewarn.datasets.plant import Run, take_columns
from forewarn.datasets.roles import Group, Long
from forewarn.datasets.rows import RowPicker
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.survey import Course, Sequencer, survey
from forewarn.datasets.tables.columnar import frame_table
from forewarn.datasets.tables.formats import open_table
from forewarn.datasets.values import read_labels
from forewarn.wording import listed

log = logging.getLogger("forewarn")


def stream_file(
    path: str | Path, rules: ReadingRules, layout: Layout, rows: int = 65_536
) -> Iterator[Conformed]:
    """One file, in chunks of about `rows` rows that together equal reading it whole.

    A wide table of evenly spaced rows, oldest first, is never held in memory. Others are.
    """
    findings = Findings(shown(path))
    table = open_table(str(path), rules, findings)
    assembler = Assembler(table, rules, Expectation.of(layout), findings)
    roles = assembler.roles()
    course = None if isinstance(roles, Long) or len(roles) > 1 else survey(assembler, roles[0])
    if course is None or isinstance(roles, Long):
        run, step = _whole(assembler, roles, layout)
        runs: Iterator[Run] = iter([run])
    else:
        runs, step = _streamed(assembler, roles[0], course, layout), course.step
    seen = np.zeros(len(layout.tags), bool)
    for chunk in _chunks(runs, step, layout, rows):
        unseen = np.flatnonzero(~seen & np.isnan(chunk.run.values[0]))
        seen |= ~np.isnan(chunk.run.values[0])
        seen[unseen] = ~np.isnan(chunk.run.values[:, unseen]).all(axis=0)
        yield chunk
    layout.require(findings.name, seen)
    if absent := [layout.tags[index] for index in np.flatnonzero(layout.informative & ~seen)]:
        findings.warn(f"Tags of the model are missing or have no values: {listed(absent)}.")
    for warning in findings.all_warnings():
        log.warning("%s: %s", findings.name, warning)


def conform_frame(frame: Any, rules: ReadingRules, layout: Layout) -> Conformed:
    """A DataFrame's rows as a model needs them."""
    findings = Findings("frame")
    assembler = Assembler(frame_table(frame, findings), rules, Expectation.of(layout), findings)
    return layout.at_own_step(*_whole(assembler, assembler.roles(), layout))


def _whole(
    assembler: Assembler, roles: tuple[Group, ...] | Long, layout: Layout
) -> tuple[Run, np.timedelta64 | None]:
    plant = assembler.plant(roles, assembler.findings.name, strict=False)
    run = plant.runs[0]
    columns = layout.locate(run.name, plant.tags, plant.units)
    return replace(run, values=take_columns(run.values, columns)), plant.step


def _streamed(assembler: Assembler, group: Group, course: Course, layout: Layout) -> Iterator[Run]:
    table, findings = assembler.table, assembler.findings
    tags, columns = list(group.tags.values()), list(group.tags)
    units = {tag: table.units[column] for column, tag in group.tags.items()}
    places = layout.locate(findings.name, tags, units)
    used = {columns[place]: tags[place] for place in places if place is not None}
    numbering = count()
    among_used = [None if place is None else next(numbering) for place in places]
    reader, sequencer = assembler.value_reader(tags), Sequencer(course)
    picker = RowPicker(table, group, course.date_order, findings)
    for whole_block in table.blocks(group.columns, findings):
        keep, time = picker.pick(whole_block)
        if not len(block := whole_block.where(keep)):
            continue
        values, written = reader.matrix([block], used)
        if written:
            layout.locate(findings.name, tags, written)
        run = Run(findings.name, take_columns(values, among_used))
        if group.label is not None:
            run = replace(run, labels=read_labels([block.columns[group.label]]))
        if course.step is not None:
            new, elapsed = sequencer.advance(time, values, picker.utc)
            run = replace(run, time=time.view("datetime64[us]"), utc=picker.utc)
            if not new.all():
                problem = "Rows with a duplicate time were left out"
                findings.warn_of_rows(problem, int((~new).sum()), block.lines[new.argmin()])
                run = run.where(new)
            run = replace(run, gaps=tuple(gap - 1 for gap in gaps_in(elapsed, course.step)))
        yield run
    picker.finish()
    if not picker.kept:
        raise findings.refusal("it has no rows of data.")


def _chunks(
    runs: Iterator[Run], step: np.timedelta64 | None, layout: Layout, rows: int
) -> Iterator[Conformed]:
    """The runs' rows, cut afresh. A thinned chunk begins with a row that the model sees."""
    own = layout.step
    thinned = own is not None and step is not None and not same_step(step, own)
    last_seen = None
    for run in _cut(runs, rows, own if thinned else None):
        chunk = layout.at_own_step(run, step)
        if thinned and own is not None and (time := chunk.run.time) is not None:
            if last_seen is not None and gaps_in(intervals(np.append(last_seen, time[0])), own):
                chunk = replace(chunk, run=replace(chunk.run, gaps=(0, *chunk.run.gaps)))
            last_seen = time[-1]
        yield chunk


def _cut(runs: Iterator[Run], rows: int, step: np.timedelta64 | None) -> Iterator[Run]:
    waiting: list[Run] = []
    for run in runs:
        waiting.append(run)
        if sum(map(len, waiting)) <= rows:
            continue
        joined, start = waiting[0].followed_by(*waiting[1:]), 0
        opens = np.arange(len(joined))
        if step is not None and joined.time is not None:
            opens = np.flatnonzero(opens_step(joined.time, step))
        while (place := np.searchsorted(opens, start + rows)) < len(opens):
            yield _part(joined, start, int(opens[place]))
            start = int(opens[place])
        waiting = [_part(joined, start, len(joined))]
    yield waiting[0].followed_by(*waiting[1:])


def _part(run: Run, start: int, stop: int) -> Run:
    part = run.rows(start, stop)
    return replace(part, gaps=(0, *part.gaps)) if start in run.gaps else part
