"""Runs a program on one CPU thread, without the interpreter lock."""

from typing import Any

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

from forewarn.arrays import Ints
from forewarn.engines.sampled.cpu.kernel import Scratch, run
from forewarn.engines.sampled.cpu.steps import BLOCK, CANDIDATES, STRIP, WORDS
from forewarn.engines.sampled.cpu.vectors import register_lanes
from forewarn.engines.sampled.program import CHUNK, Program
from forewarn.wording import counted

_CACHE_LINE = 64


def count(program: Program, seed: int, first_chunk: int, trials: int) -> Ints:
    """How often each output is true in `trials` trials, from the start of that chunk."""
    scratch = Scratch(
        rows=_zeros(np.uint32, program.rows, WORDS),
        tallies=_zeros(np.uint32, len(program.outputs), WORDS),
        wanted=_zeros(np.uint32, WORDS),
        tied=_zeros(np.uint32, WORDS),
        noise=_zeros(np.uint32, 2 * STRIP),
        normals=_zeros(np.float32, program.rank + 1, STRIP),
        frailty=_zeros(np.float32, BLOCK + CANDIDATES),
        latent=_zeros(np.float32, STRIP),
        spare=_zeros(np.float32, STRIP),
    )
    run(program, scratch, _states(seed, first_chunk, -(-trials // CHUNK)), trials)
    return scratch.tallies.sum(axis=1, dtype=np.int64)


def threads() -> int:
    """The cores that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return numba.config.NUMBA_NUM_THREADS


def describe() -> str:
    return f"{32 * register_lanes()}-bit vectors, {counted(threads(), 'thread')}"


def _states(seed: int, first_chunk: int, chunks: int) -> Ints:
    """Philox is counter-based, so a chunk's generators depend on the seed and its number alone."""
    states = _zeros(np.uint32, chunks, 4 * WORDS)
    words_per_counter = 8
    source = np.random.Philox(seed, counter=first_chunk * 4 * WORDS // words_per_counter)
    states[:] = source.random_raw(states.size // 2).view(np.uint32).reshape(states.shape)
    return states


def _zeros(dtype: DTypeLike, *shape: int) -> NDArray[Any]:
    """Starts on a cache line: a vector that straddles two takes twice as long to load."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 2 * _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)
