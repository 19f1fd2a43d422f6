"""Local processes that score large chunks.

Threads would lose a third of their time waiting for Python's lock between NumPy's calls. Chunks
travel in reused temporary files, which are several times quicker than a pipe.
"""

import os
import pickle
import signal
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from forewarn.datasets.layout import Conformed
from forewarn.datasets.plant import Run
from forewarn.errors import ForewarnError
from forewarn.models.chain import Chain
from forewarn.models.scores import Scores
from forewarn.pipeline.cluster import local_processes

_MOST_WORKERS = 8
_LARGEST_BLOCK_THAT_GLIBC_KEEPS = 31 * 2**20
_CHAIN = "chain"


class Workers(ExitStack):
    """They start with the first chunk, and end with the block."""

    def __init__(self, chain: Chain) -> None:
        super().__init__()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.count = min(cores or 1, _MOST_WORKERS)
        self._chain = chain
        self._started: tuple[Executor, Path] | None = None
        self._free: list[Path] = []
        self._numbers = count()

    def submit(self, past: Run | None, chunk: Conformed) -> Callable[[], Scores]:
        """A function that waits for the chunk's scores. Call it once."""
        pool, folder = self._started or self._start()
        parcel = self._free.pop() if self._free else folder / str(next(self._numbers))
        _pack((past, chunk), parcel)
        try:
            future = pool.submit(_score, parcel)
        except BrokenExecutor:
            raise WorkerError from None

        def collect() -> Scores:
            try:
                future.result()
            except BrokenExecutor:
                raise WorkerError from None
            self._free.append(parcel)
            return _unpack(parcel)

        return collect

    def _start(self) -> tuple[Executor, Path]:
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="forewarn-")))
        _pack(self._chain, folder / _CHAIN)
        self._started = self.enter_context(local_processes(self.count, scratch=folder)), folder
        return self._started


class WorkerError(ForewarnError):
    def __init__(self) -> None:
        super().__init__("A scoring process was killed, perhaps for lack of memory.")


def _score(parcel: Path) -> None:
    _pack(_chain_in(parcel.parent).score_after(*_unpack(parcel)), parcel)


@cache
def _chain_in(folder: Path) -> Chain:
    """The model. The first call also prepares the worker."""
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C, and ends this.
    # Freeing one large block makes glibc keep freed memory, instead of paging it in for each chunk.
    np.empty(_LARGEST_BLOCK_THAT_GLIBC_KEEPS, np.uint8)
    return _unpack(folder / _CHAIN)


def _pack(content: Any, parcel: Path) -> None:
    parcel.touch()
    with parcel.open("r+b") as file:  # Truncating it would give its pages back every time.
        pickle.dump(content, file, protocol=5)


def _unpack(parcel: Path) -> Any:
    with parcel.open("rb") as file:
        return pickle.load(file)
