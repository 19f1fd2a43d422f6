"""A risk model's file, as bytes or as text."""

from pathlib import Path

from forewarn.datasets.tables.encoding import guess_code_page, wide_encoding
from forewarn.errors import InputError, did_you_mean

MAX_BYTES = 64 * 2**20


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(
            f"{path}: there is no such file.{did_you_mean(path.name, beside)}"
        ) from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, and a risk model is a file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: a risk model can be {MAX_BYTES // 2**20} MB at most.")
    return content


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(content: bytes, source: str, declared: str | None = None) -> str:
    """Text in a Unicode encoding, or else the declared or likeliest one, with \\n for line ends."""
    encoding = wide_encoding(content)
    if encoding is None and content[:2].count(0) == 1:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for attempt in [encoding] if encoding else ["utf-8", declared]:
        try:
            text = content.decode(attempt or guess_code_page(content[:65_536]))
        except (UnicodeError, LookupError):
            continue
        # Old tools end a file with Ctrl-Z or pad it with zeros.
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" not in text:
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{source}: this is not a text file. Save the risk model as UTF-8.")
