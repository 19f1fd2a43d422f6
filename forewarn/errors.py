"""The errors that users are meant to see. Anything else that is raised is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches


class ForewarnError(Exception):
    """A refusal whose message names the file, the place and the cause."""


class InputError(ForewarnError, ValueError):
    """A file, a value or a setting is wrong, or too ambiguous to guess."""


class UnsupportedError(ForewarnError):
    """A valid model is beyond what an engine or a file format can represent, or its limits."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The sentence " Did you mean 'x'?" for the nearest known name, or "" if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
