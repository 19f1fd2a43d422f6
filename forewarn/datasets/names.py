"""Tag names and units: when two spellings mean the same."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_INVISIBLE = dict.fromkeys(
    [*range(9), *range(14, 28), 0x7F, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF]
)
_DASHES = dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2212], "-")
_BRACKETED = re.compile(r"(.*\S)\s*[\[(]([^\[\]()]{1,20})[\])]")
_UNIT_PART = (
    r"(?:°[cfk]?|[cfk]|%|[kmh]?pa|m?bar|psi|atm|torr|mm(?:hg|h2o|wc)|in(?:h2o|wc|hg)?|[kcmμ]?m|ft"
    r"|[ns]?m3|[km]?l|[kmμ]?g|t|k?lbs?|gal|bbl|k?mol|gpm|lpm|bpd|tph|s?cfm|mmscfd|[km]?wh?|[km]?[va]"
    r"|[km]?j|btu|hz|rpm|pp[mb]|ph|cp|[mμ]s|s|min|h|d|n|nm|db|ntu)[23]?"
)
_UNIT = re.compile(rf"{_UNIT_PART}(?:/{_UNIT_PART})*|(?:[km]?pa|m?bar|psi)[ag]|(?:wt|vol|mol)%")
_UNIT_SPELLINGS = (
    (r"[\s\[\]()^.]", ""),
    (r"^(?:deg(?:rees?)?|°|o)(?=[cfk]$)", ""),
    (r"hrs?$|hour$", "h"),
    (r"sec$", "s"),
    (r"^(?:pct|percent)$", "%"),
)


def tidy(name: str) -> str:
    """The name without padding, line breaks or invisible characters."""
    return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())


def folded(name: str) -> str:
    """What names share when they differ only in case, padding or typography."""
    # A spreadsheet hides the apostrophe that keeps a name from being a formula.
    return tidy(unicodedata.normalize("NFKC", name)).translate(_DASHES).casefold().lstrip("'")


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one means, regardless of case and padding."""
    candidates = list(known)
    position = match_names([name], candidates)[0]
    return None if position is None else candidates[position]


def match_names(wanted: Sequence[str], found: Sequence[str]) -> list[int | None]:
    """Where each wanted name is among those found. A looser match must be the only one."""
    positions: list[int | None] = [None] * len(wanted)
    for key in (str, folded, _without_unit):
        if None not in positions:
            break
        taken = set(positions)
        free: dict[str, list[int]] = {}
        for position, name in enumerate(found):
            if position not in taken:
                free.setdefault(key(name), []).append(position)
        unmatched: dict[str, list[int]] = {}
        for index, name in enumerate(wanted):
            if positions[index] is None:
                unmatched.setdefault(key(name), []).append(index)
        for shared, indices in unmatched.items():
            if len(indices) == len(free.get(shared, ())) == 1:
                positions[indices[0]] = free[shared][0]
    return positions


def unit_in_name(name: str) -> str:
    """The "°C" of "TI-101 [°C]", or ""."""
    match = _BRACKETED.fullmatch(name)
    # A lone capital in brackets is as often a train or a phase: "Pump (A)".
    is_train = match is not None and re.search(r"\([A-Z]\)$", name) is not None
    return match[2] if match and is_unit(match[2]) and not is_train else ""


def is_unit(text: str) -> bool:
    return len(text) <= 24 and _UNIT.fullmatch(_plain_unit(text)) is not None


def units_differ(first: str, second: str) -> bool:
    """Whether both are known units, and not two spellings of one."""
    return is_unit(first) and is_unit(second) and _plain_unit(first) != _plain_unit(second)


def _without_unit(name: str) -> str:
    match = _BRACKETED.fullmatch(name)
    return folded(match[1] if match and unit_in_name(name) else name)


def _plain_unit(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in _UNIT_SPELLINGS:
        plain = re.sub(pattern, replacement, plain)
    return plain
