"""Runs a program on a CUDA device, through CuPy."""

from importlib.resources import files

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.lowering.uncertain import CELLS
from forewarn.engines.sampled.program import CHUNK, COIN_BITS, FIXED, Family, Program
from forewarn.errors import UnsupportedError

_TRIALS_A_WORD = 32
_BLOCK_THREADS = 128
_MOST_THREADS = 1 << 18  # about what the largest cards hold at once
_MOST_BYTES = 1 << 28  # of working memory on the device


def count(program: Program, seed: int, first_chunk: int, trials: int) -> Ints:
    """How often each output is true in `trials` trials, from the start of that chunk."""
    import cupy

    words = -(-trials // _TRIALS_A_WORD)
    affordable = _MOST_BYTES // (4 * (program.rows + len(program.outputs)))
    blocks = -(-min(words, affordable, _MOST_THREADS) // _BLOCK_THREADS)
    threads = blocks * _BLOCK_THREADS
    counted = (program.chances, program.groups, program.thresholds, program.gates, program.outputs)
    try:
        tallies = cupy.zeros((len(program.outputs), threads), np.uint32)
        arguments = (
            *(cupy.asarray(array, order="C") for array in program),
            *(np.int32(len(array)) for array in counted),
            np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
            np.uint64(first_chunk * CHUNK // _TRIALS_A_WORD),
            np.uint64(trials),
            cupy.zeros((program.rows, threads), np.uint32),
            tallies,
        )
        kernel = cupy.RawKernel(source(), "count", options=options(program.rank))
        kernel((blocks,), (_BLOCK_THREADS,), arguments)
        return cupy.asnumpy(tallies.sum(axis=1, dtype=np.int64))
    except Exception as error:  # CuPy's errors share no base class
        cause = " ".join(str(error).split())
        raise UnsupportedError(
            f"The CUDA sampler failed ({type(error).__name__}: {cause}). "
            "Run `forewarn doctor`, or use device=cpu."
        ) from error


def source() -> str:
    return files(__name__).joinpath("kernel.cu").read_text(encoding="utf-8")


def options(rank: int) -> tuple[str, ...]:
    """The rank is rounded up to a power of two, so that a few cached builds serve all models."""
    macros = {
        "RANK": 1 << (max(rank, 32) - 1).bit_length(),
        "CELLS": CELLS,
        "COIN_BITS": COIN_BITS,
        "FIXED": FIXED,
        **{family.name: family.value for family in Family},
    }
    return tuple(f"-D{name}={value}" for name, value in macros.items())
