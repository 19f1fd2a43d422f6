"""What each column of a table is for: a time, a tag, a quality code, a label or nothing."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forewarn.datasets.cells import words
from forewarn.datasets.cells.numbers import readings
from forewarn.datasets.clocks import Clock, best_first, find_clocks, kind_of_column
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import find_name, folded, is_unit, match_names
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.header import kind_of_cell
from forewarn.datasets.tables.table import Table
from forewarn.errors import did_you_mean
from forewarn.wording import listed


@dataclass(frozen=True)
class Group:
    """Tags that share their times. A wide table is one group."""

    clock: Clock | None
    tags: dict[int, str]  # by column
    quality: dict[int, tuple[int, ...]]  # each quality column, and the tags that it judges
    label: int | None = None

    @property
    def columns(self) -> list[int]:
        label = () if self.label is None else (self.label,)
        return [*(self.clock.columns if self.clock else ()), *self.tags, *self.quality, *label]


@dataclass(frozen=True)
class Long:
    """A row for each reading. The group's tags are the columns that may hold the value."""

    group: Group
    names: int
    units: int | None
    owners: tuple[int, ...]  # columns such as Asset, which tell tags of one name apart

    @property
    def columns(self) -> list[int]:
        units = () if self.units is None else (self.units,)
        return [*self.group.columns, self.names, *units, *self.owners]


def assign_roles(
    table: Table, rules: ReadingRules, known: Sequence[str], findings: Findings
) -> tuple[Group, ...] | Long:
    """`known` are a model's tags, which are never taken for anything else."""
    names = table.names
    ignored = {i for i, name in enumerate(names) if find_name(name, rules.ignore) is not None}
    label = None if rules.label is None else match_names([rules.label], names)[0]
    matched = (column for column in match_names(known, names) if column is not None)
    kept = {column for column in matched if not kind_of_column(table.sample[column])}
    free = [index for index in range(len(names)) if index not in ignored and index != label]
    if known and rules.time is not None and find_name(rules.time, names) is None:
        rules = replace(rules, time=None)  # It was the training file's.
    clocks, spare = find_clocks(table, [i for i in free if i not in kept], rules, findings)
    timing = {column for clock in clocks for column in clock.columns} | spare
    free = [
        i for i in free if i not in timing and (i in kept or not _is_filler(table, i, findings))
    ]
    if clocks and not kept and (long := _as_long(table, best_first(table, clocks)[0], free, label)):
        findings.note(f"It is a long table, with the tags' names in {names[long.names]!r}.")
        if unread := [names[i] for i in free if i not in long.columns and _is_measured(table, i)]:
            findings.warn(
                f"A long table has one value in each row, so these were left out: {listed(unread)}."
                f" If they are tags, use data.ignore=[{names[long.names]}]."
            )
        return long
    groups = [_group(table, *each, kept) for each in _by_clock(table, clocks, free, findings)]
    groups[0] = replace(groups[0], label=label)
    return _named_apart(groups, findings)


def check_names(rules: ReadingRules, found: Sequence[str], findings: Findings) -> None:
    """Refuse a label or an ignored name that is not there: it is likely a slip of the pen."""
    for key, name in [("label", rules.label), *(("ignore", name) for name in rules.ignore)]:
        if (
            name is not None
            and folded(name) not in map(folded, found)
            and not find_name(name, found)
        ):
            raise findings.refusal(
                f"data.{key} names {name!r}, and there is no such column."
                + (did_you_mean(name, found) or f" The columns are: {listed(found, 20)}.")
            )


def is_change_only(table: Table, group: Group) -> bool:
    """Whether an empty cell means "as before": no tag is in every row, and most are in few."""
    if group.clock is None or not group.tags:
        return False
    filled = np.array([[bool(cell) for cell in table.sample[column]] for column in group.tags])
    filled = filled[filled.any(axis=1)][:, filled.any(axis=0)]
    if filled.shape[1] < 6:
        return False
    shares = filled.mean(axis=1)
    return bool(np.median(shares) <= 0.6 and shares.max() <= 0.9)


def _is_filler(table: Table, column: int, findings: Findings) -> bool:
    """An empty column without a name, or the numbers of the rows."""
    name, cells = table.names[column], [cell for cell in table.sample[column] if cell]
    if (not name and not cells) or name.startswith("__index_level_"):  # pandas' index, in Parquet
        return True
    if not cells or not words.names_counter(name) or not all(map(str.isdecimal, cells[:20])):
        return False
    steps = np.diff([int(cell[:18]) for cell in cells[:20]])
    # "NO" may be a gas, but an unnamed column that only rises is what is left of an index.
    counts = np.abs(steps) == 1 if name and "index" not in words.plain(name) else steps > 0
    counting = any(table.names) and (~counts).sum() <= len(steps) // 5
    if counting:
        findings.note(f"Column {name or column + 1!r} numbers the rows, and was left out.")
    return bool(counting)


def _as_long(table: Table, clock: Clock, free: list[int], label: int | None) -> Long | None:
    names = table.names
    quality = [column for column in free if _judged_name(table, column) == ""]
    units = next((column for column in free if words.names_unit(names[column])), None)
    rest = [column for column in free if column not in quality and column != units]
    texts = [column for column in rest if _holds_names(table.sample[column])]
    named = [column for column in rest if words.names_tag(names[column])]
    values = [column for column in rest if words.names_value(names[column])]
    if not (named and values):
        # Without the usual names, it takes one column of names, one of numbers, and another sign.
        stamps = list(zip(*(table.sample[column] for column in clock.columns), strict=True))
        others = [column for column in rest if column not in texts]
        hinted = named or values or 2 * len(set(stamps)) <= len(stamps)
        if len(others) != 1 or len(texts) != 1 or not hinted:
            return None
        named, values = texts, others
    tag_names = min(named, key=lambda c: (c not in texts, "tag" not in words.plain(names[c])))
    values.sort(key=lambda column: not re.match("value|float|real", words.plain(names[column])))
    # Beside OPC's codes, a historian's own say nothing more, and in a language of their own.
    standard = [column for column in quality if "opc" in words.plain(names[column])]
    judged = dict.fromkeys(standard or quality, tuple(values))
    owners = [
        column for column in rest if words.names_owner(names[column]) and column not in values
    ]
    if units is not None and not any(map(is_unit, set(table.sample[units]))):
        owners.append(units)  # A unit of the plant, and not of measure.
    group = Group(clock, {column: names[column] for column in values}, judged, label)
    return Long(group, tag_names, units, tuple(each for each in owners if each != tag_names))


def _is_measured(table: Table, column: int) -> bool:
    numbers = {value for cell in table.sample[column] for value in readings(cell).values()}
    return len(numbers) > 2 and any(number % 1 for number in numbers)


def _holds_names(cells: Sequence[str]) -> bool:
    texts = [cell for cell in cells[:50] if kind_of_cell(cell) == "text"]
    plain = [
        cell for cell in texts if not words.is_status(cell) and folded(cell) not in words.STATES
    ]
    return 2 * len(plain) > len(cells[:50])


def _by_clock(
    table: Table, clocks: list[Clock], free: list[int], findings: Findings
) -> list[tuple[Clock | None, list[int]]]:
    """The columns that each clock times: those after it, or in a mirrored table those before."""
    if len(clocks) > 1 and free:
        starts = np.array([min(clock.columns) for clock in clocks])
        mirrored = min(free) < starts[0] and max(free) < starts[-1]
        owners = np.maximum(np.searchsorted(starts, free) - (not mirrored), 0).tolist()
        shares: dict[int, list[int]] = {owner: [] for owner in owners}
        for owner, column in zip(owners, free, strict=True):
            shares[owner].append(column)
        alike = len({words.plain(table.names[clocks[o].columns[0]]) for o in shares}) == 1
        if len(shares) > 1 and (alike or len(set(map(len, shares.values()))) == 1):
            findings.note("Each tag has its own time column.")
            return [(clocks[owner], columns) for owner, columns in shares.items()]
    clocks = best_first(table, clocks)
    if others := [table.names[column] for clock in clocks[1:] for column in clock.columns]:
        findings.note(f"Other time columns were left out (data.time): {listed(others)}.")
    return [(clocks[0] if clocks else None, free)]


def _group(table: Table, clock: Clock | None, columns: list[int], kept: Collection[int]) -> Group:
    judges = {
        c: name for c in columns if c not in kept and (name := _judged_name(table, c)) is not None
    }
    tags = {column: _tag_name(table, clock, column) for column in columns if column not in judges}
    stems = {re.sub(r" (value ?y?|val|pv|cv)$", "", words.plain(n)): c for c, n in tags.items()}
    stems |= {words.plain(name): column for column, name in tags.items()}
    quality: dict[int, tuple[int, ...]] = {}
    for column, name in judges.items():
        if name in stems:
            quality[column] = (stems[name],)
        elif not name and column - 1 in tags and list(judges.values()).count("") > 1:
            quality[column] = (column - 1,)
        elif not name and (len(tags) == 1 or _holds_quality_words(table.sample[column])):
            quality[column] = tuple(tags)
        else:  # It may as well be the quality of the product.
            tags[column] = table.names[column]
    return Group(clock, dict(sorted(tags.items())), quality)


def _judged_name(table: Table, column: int) -> str | None:
    """For a quality column, the tag that its name mentions, or "". For another column, None."""
    if (parts := words.quality_name(table.names[column])) is None:
        unnamed = not table.names[column] and _holds_quality_words(table.sample[column])
        return "" if unnamed else None
    tag, kind = parts
    cells = {cell for cell in table.sample[column] if cell}
    if _holds_quality_words(cells):
        return tag
    if kind in ("q", "status", "sts") and (tag or len(table.names) > 8 or kind == "q"):
        # A pump's status is a tag, and so is a flow called Q. Only OPC's code for good tells.
        return tag if "192" in cells and len(cells) < 6 else None
    if kind == "status" and any(folded(cell) in words.STATES for cell in cells):
        return None
    return None if _holds_grades(table.sample[column]) else tag


def _holds_grades(cells: Sequence[str]) -> bool:
    """Whether these numbers measure the quality of a product: most are no historian's code."""
    numbers = [value for cell in cells for value in set(readings(cell).values())]
    grades = [n for n in numbers if 1 < n <= 100]
    # OPC's bad and uncertain codes go in fours, and 3 and 100 are good in some systems.
    commonest, count = next(iter(Counter(numbers).most_common(1)), (0, 0))
    mostly_good = commonest in (3, 100) and 2 * count > len(numbers)
    return any(number % 1 for number in numbers) or (
        len(grades) == len(numbers) and any(n % 4 for n in grades) and not mostly_good
    )


def _holds_quality_words(cells: Collection[str]) -> bool:
    distinct = set(cells) - {""}
    return any(map(words.is_quality_word, distinct)) and not any(
        folded(cell) in words.STATES or readings(cell) for cell in distinct
    )


def _tag_name(table: Table, clock: Clock | None, column: int) -> str:
    name = table.names[column]
    if not name and clock is not None and column - 1 == max(clock.columns):
        above_times = table.names[column - 1]  # PI DataLink puts the tag's name there.
        name = "" if words.names_time(above_times) else above_times
    return re.sub(r" ValueY$", "", name) or f"column_{column + 1}"


def _named_apart(groups: list[Group], findings: Findings) -> tuple[Group, ...]:
    seen: Counter[str] = Counter()

    def unique(name: str) -> str:
        seen[name] += 1
        if seen[name] == 1:
            return name
        findings.warn(f"Several columns are called {name!r}. The later ones were numbered.")
        return unique(f"{name} #{seen[name]}")

    return tuple(
        replace(group, tags={column: unique(name) for column, name in group.tags.items()})
        for group in groups
    )
