"""The ways in which a job can fail without a bug, and how each reads."""

from forewarn.errors import ForewarnError
from forewarn.pipeline.masking import without_secrets

# With the machine's own limits, met where no command expects them: in a temporary folder, say.
FAILURES = (ForewarnError, OSError, MemoryError)


def in_words(error: BaseException) -> str:
    if isinstance(error, ForewarnError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = "The machine ran out of memory."
    elif isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        text = f"{place}{error.strerror or error}."
    else:
        text = f"{type(error).__name__}: {error}"
    return without_secrets(text)
