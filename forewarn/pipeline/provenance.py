"""Which code made a model."""

import hashlib
from functools import cache
from pathlib import Path

import forewarn

PACKAGE = Path(forewarn.__file__).parent


def source_files() -> list[Path]:
    """The package's files, without the caches that Python and Numba leave beside them."""
    files = (path for path in PACKAGE.rglob("*") if path.is_file())
    return sorted(path for path in files if "__pycache__" not in path.parts)


@cache
def code_version() -> str:
    """The release and a hash of the source, which also tells apart edits never committed."""
    digest = hashlib.sha256()
    for path in source_files():
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + path.read_bytes())
    return f"{forewarn.__version__}+{digest.hexdigest()[:12]}"
