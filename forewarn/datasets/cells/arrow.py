"""Arrow columns of any type as floats or as text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from forewarn.arrays import Floats, Ints

_PADDING = " \t\r\n\0\xa0\u3000\ufeff\u200b"


def to_numpy(cells: pa.Array) -> NDArray[Any]:
    return cells.to_numpy(zero_copy_only=False)


def as_floats(cells: pa.Array) -> Floats | None:
    """The values of a column whose type is a number's, with NaN for null. Otherwise None."""
    kind = cells.type
    if pa.types.is_decimal(kind):  # The direct cast does not round correctly.
        cells = cells.cast(pa.string())
    elif not any(
        is_kind(kind)
        for is_kind in (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    ):
        return None
    return to_numpy(cells if kind == pa.float64() else cells.cast(pa.float64(), safe=False))


def as_text(cells: pa.Array) -> pa.Array:
    """The cells without their padding. A null is empty."""
    try:
        text = cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):  # Lists, structures and raw bytes.
        text = pa.array(["" if cell is None else str(cell) for cell in cells.to_pylist()])
    return pc.utf8_trim(text.fill_null("") if text.null_count else text, _PADDING)


def distinct(text: pa.Array) -> tuple[list[str], Ints]:
    """The different texts in order of appearance, and each cell's place among them."""
    encoded = text.dictionary_encode()
    return encoded.dictionary.to_pylist(), to_numpy(encoded.indices)


def is_blank(cells: pa.Array) -> NDArray[np.bool_]:
    floats = as_floats(cells)
    return to_numpy(pc.binary_length(as_text(cells))) == 0 if floats is None else np.isnan(floats)
