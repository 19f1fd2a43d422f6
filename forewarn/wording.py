"""Names and counts as they appear in messages."""

from collections.abc import Iterable, Sequence

_LONGEST = 60


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few, as in "A, B and 3 more"."""
    return _joined([_clipped(name) for name in names], most)


def named(names: Iterable[str], most: int = 3) -> str:
    """Like `listed`, with each name in quotes."""
    return _joined([quoted(name) for name in names], most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    return repr(_clipped(text))


def _joined(items: Sequence[str], most: int) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
