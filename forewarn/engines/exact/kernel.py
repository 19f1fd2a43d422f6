"""Loops that run in Python until they have earned the time it takes to load Numba."""

from collections.abc import Callable
from typing import Any

import numpy as np

_PYTHON_STEPS = 100_000  # about a third of a second


class Kernel:
    """A self-contained function of integers and flat arrays. Either way, the result is the same."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None
        self._steps = 0

    def __call__(self, *arguments: Any, steps: int) -> Any:
        """Run it, for an amount of work that is at most about `steps`."""
        self._steps += steps
        if self._steps <= _PYTHON_STEPS:
            # Views yield Python's integers, which are faster than NumPy's and do not overflow.
            views = [each.data if isinstance(each, np.ndarray) else each for each in arguments]
            return self._function(*views)
        if self._compiled is None:
            import numba

            self._compiled = numba.njit(cache=True, nogil=True)(self._function)
        return self._compiled(*arguments)
