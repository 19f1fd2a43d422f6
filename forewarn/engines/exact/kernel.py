"""Loops that run in Python until they have earned the time it takes to load Numba."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

_LOADING_SECONDS = 0.4  # to import Numba and read its cache
_STEP_SECONDS = 3e-6  # in Python


class Kernel:
    """A self-contained function of integers and flat arrays. Either way, the result is the same."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None
        self._seconds = 0.0

    def __call__(self, *arguments: Any, steps: int) -> Any:
        """Run it, for an amount of work that is at most about `steps`."""
        if self._compiled is None:
            if self._seconds + steps * _STEP_SECONDS < _LOADING_SECONDS:
                return self._interpret(arguments)
            import numba

            self._compiled = numba.njit(cache=True, nogil=True)(self._function)
        return self._compiled(*arguments)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        start = time.thread_time()
        # Views yield Python's integers, which are faster than NumPy's and do not overflow.
        views = [each.data if isinstance(each, np.ndarray) else each for each in arguments]
        result = self._function(*views)
        self._seconds += time.thread_time() - start
        return result
