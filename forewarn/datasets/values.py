"""The values of a table's tags, and its labels."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pyarrow as pa

from forewarn.arrays import Bools, Floats, Ints, Strings
from forewarn.datasets.cells import words
from forewarn.datasets.cells.arrow import as_text, distinct
from forewarn.datasets.cells.numbers import AmbiguousNumberError, Numbers, read_numbers, readings
from forewarn.datasets.findings import Findings
from forewarn.datasets.names import folded
from forewarn.datasets.plant import NORMAL
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.tables.delimited import ambiguous_number
from forewarn.datasets.tables.table import Block
from forewarn.datasets.threads import in_threads

# No instrument reads exactly these. Doubtful ones such as 9999 are only reported by `inspect`.
SENTINELS = (-9999.0, -99999.0, -999999.0, -9999999.0, -999.25, -9999.9, -9999.99)
_BEYOND_ANY_READING = 1e30
_MOST_WORDS = 1000  # kept count of for each tag
_TILE_CELLS = 2**15


@dataclass(frozen=True)
class ValueReader:
    rules: ReadingRules
    mark: str | None  # the decimal mark that the table shows
    switches: Collection[str] | None  # the tags for which On and Off are values, if known
    findings: Findings

    def matrix(
        self, blocks: Sequence[Block], tags: Mapping[int, str]
    ) -> tuple[Floats, dict[str, str]]:
        """The blocks' values, and the units that were written after them."""
        values = np.empty((sum(map(len, blocks)), len(tags)))
        starts = [0, *accumulate(map(len, blocks))]
        names = list(tags.values())

        def fill(index: int) -> tuple[list[tuple[int, Numbers]], list[tuple[int, str]]]:
            columns = [self._numbers(blocks[index], column, name) for column, name in tags.items()]
            part = values[starts[index] : starts[index + 1]]
            _interleave([each.values for each in columns], part)
            odd = [(place, each) for place, each in enumerate(columns) if each.words or each.unit]
            return odd, self._blank_sentinels(part)

        states: dict[int, list[tuple[Ints, Floats]]] = {}
        units: dict[str, str] = {}
        for start, (odd, sentinels) in zip(
            starts, in_threads(fill, range(len(blocks))), strict=False
        ):
            for place, word in sentinels:
                self.findings.words[names[place]][word] += 1
            for place, numbers in odd:
                self._count(names[place], numbers.words)
                units |= {names[place]: numbers.unit} if numbers.unit else {}
                if numbers.states is not None:
                    states.setdefault(place, []).append(
                        (numbers.states[0] + start, numbers.states[1])
                    )
        for place, found in states.items():
            self._set_states(names[place], values[:, place], found)
        return values, units

    def _numbers(self, block: Block, column: int, tag: str) -> Numbers:
        said = {None: self.mark, "point": ".", "comma": ","}[self.rules.decimal]
        try:
            return read_numbers(block.columns[column], said, self.rules.decimal is not None)
        except AmbiguousNumberError as error:
            cause = f"in {tag}, {ambiguous_number(error.cell)}"
            raise self.findings.refusal(cause, block.lines[error.row]) from None

    def _blank_sentinels(self, values: Floats) -> list[tuple[int, str]]:
        if not values.size:
            return []
        low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        exact = np.array([*SENTINELS, *self.rules.missing])
        # Many historians store single precision, in which -9999.9 is -9999.900390625.
        single = exact[np.abs(exact) < _BEYOND_ANY_READING].astype(np.float32)
        within = [each for each in np.append(exact, single) if low <= each <= high]
        if not within and not max(-low, high) >= _BEYOND_ANY_READING:
            return []
        found = np.isin(values, within) | (np.abs(values) >= _BEYOND_ANY_READING)
        places, numbers = np.nonzero(found)[1].tolist(), values[found].tolist()
        values[found] = np.nan
        return [(place, f"{number:.9g}") for place, number in zip(places, numbers, strict=True)]

    def _count(self, tag: str, found: Counter[str]) -> None:
        counts = self.findings.words[tag]
        for word, count in found.items():
            counts[word if word in counts or len(counts) < _MOST_WORDS else "other text"] += count

    def _set_states(self, tag: str, values: Floats, found: list[tuple[Ints, Floats]]) -> None:
        """Among measurements, "Off" is the status of the instrument and not a zero."""
        counts = self.findings.words[tag]
        stated = [word for word in counts if folded(word) in words.STATES]
        if self.switches is None:
            others = sum(
                n for word, n in counts.items() if word not in stated and not words.is_status(word)
            )
            is_switch = (
                np.isin(values[~np.isnan(values)], (0, 1)).all()
                and 10 * others <= sum(counts[word] for word in stated)
                # Both are 0, so a low alarm would read as normal.
                and not {"low", "normal"} <= set(map(folded, stated))
            )
        else:
            is_switch = tag in self.switches
        if is_switch:
            for rows, states in found:
                values[rows] = states
            meanings = sorted({f"{word} as {words.STATES[folded(word)]:g}" for word in stated})
            self.findings.note(f"{tag} is an on/off tag, read with {', '.join(meanings)}.")
            for word in stated:
                del counts[word]


def is_text(values: Floats, found: Counter[str]) -> bool:
    """Whether a column is mostly words that are no statuses: remarks, batch names, modes."""
    remarks = sum(count for word, count in found.items() if not words.is_status(word))
    numbers = int(np.count_nonzero(~np.isnan(values))) if remarks else 0
    return remarks > 0 and (numbers == 0 or (len(found) > 10 and remarks > numbers))


def read_labels(columns: Sequence[pa.Array]) -> Strings:
    """Fault names. 0, "normal", "false" and an empty cell are normal operation."""
    parts = []
    for cells in columns:
        texts, codes = distinct(as_text(cells))
        parts.append(np.array([_label(text) for text in texts], str)[codes])
    return np.concatenate(parts)


def _label(text: str) -> str:
    if found := readings(text):
        number = min(found.values(), key=abs)
        return NORMAL if number == 0 else f"{number:.15g}"
    return NORMAL if folded(text) in ("", NORMAL, "nan", "false", "none") else text[:80]


def bad_quality(
    columns: Sequence[pa.Array], name: str, findings: Findings
) -> tuple[Bools, Strings]:
    """Which readings a quality column rejects, and its code for each of those."""
    codes, places = distinct(pa.concat_arrays([as_text(cells) for cells in columns]))
    numbers = [_code(code) for code in codes]
    counts = np.bincount(places, minlength=len(codes))
    good_numbers = _good_numbers(numbers, counts.tolist(), words.plain(name))
    # "Questionable" is true of a bad reading, and "Valid" of a good one.
    good_state = 0 if "questionable" in words.plain(name) else 1
    good = [
        number in good_numbers
        if number is not None
        else not code or words.is_good_quality(code) or words.STATES.get(folded(code)) == good_state
        for code, number in zip(codes, numbers, strict=True)
    ]
    accepted = [code for code, is_good in zip(codes, good, strict=True) if is_good and code]
    findings.note(
        f"Readings whose {name!r} is not {' or '.join(accepted[:5]) or 'good'} are missing."
    )
    bad = ~np.array(good, bool)[places]
    shown = [
        code[:40] if n is None else f"quality {code}"
        for code, n in zip(codes, numbers, strict=True)
    ]
    return bad, np.array(shown, str)[places[bad]]


def _code(text: str) -> int | None:
    if re.fullmatch(r"0x[0-9a-fA-F]{1,8}", text):
        return int(text, 16)
    return int(text.partition(".")[0]) if re.fullmatch(r"-?\d{1,12}(\.0*)?", text) else None


def _good_numbers(numbers: list[int | None], counts: list[int], name: str) -> set[int]:
    """Historians disagree: good is 192 in OPC DA, 128 in WinCC, and 0 in OPC UA, PI and IP.21."""
    seen = {n: count for n, count in zip(numbers, counts, strict=True) if n is not None}
    opc = {number for number in seen if 0 <= number < 2**16 and number & 0xC0 == 0xC0}
    if opc or re.search("opc|detail|integrity", name):
        return opc
    if re.search("valid|good", name):
        return {1}
    commonest = max(seen, key=seen.__getitem__, default=0)
    if 128 in seen:
        return {number for number in seen if 128 <= number < 192}
    # 1, 3 and 100 mean good in some systems, and bad in those where 0 does.
    return {commonest} if commonest in (1, 3, 100) and "questionable" not in name else {0}


def _interleave(columns: list[Floats], into: Floats) -> None:
    """Columns into rows, a tile at a time so that it stays in the processor's cache."""
    if not columns:
        return
    stacked = np.stack(columns)
    rows = max(_TILE_CELLS // len(columns), 16)
    for start in range(0, len(into), rows):
        into[start : start + rows] = stacked[:, start : start + rows].T
