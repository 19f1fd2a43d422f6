"""Names and counts as they appear in messages."""

from collections.abc import Sequence

_LONGEST = 60


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few, as in "A, B and 3 more"."""
    shown = ", ".join(map(_clipped, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    return repr(_clipped(text))


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
