"""Spreads a run of trials over threads, a GPU or an executor. The counts never depend on how."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from math import ceil

import numpy as np

from forewarn.arrays import Ints
from forewarn.engines.devices import Device
from forewarn.engines.sampled.program import CHUNK, Program
from forewarn.progress import progress_bar

# In a core's nanoseconds: long enough to repay a task's set-up, short enough for Ctrl-C.
_THREAD_TASK, _REMOTE_TASK, _GPU_TASK = 3e7, 2e8, 1e10
_MOST_TRIALS = 1 << 30  # in a task, which keeps its 32-bit tallies from overflowing
_TASKS_AT_ONCE = 1024


def count_hits(
    program: Program,
    seed: int,
    first_chunk: int,
    trials: int,
    device: Device,
    executor: Executor | None = None,
) -> Ints:
    """How often each output is true in `trials` trials, from the start of that chunk."""
    count, workers, task_cost = _backend(device)
    if executor is not None:
        task_cost = max(task_cost, _REMOTE_TASK)
    # Equal tasks, and the same number for each worker, so that none waits at the end.
    largest = min(task_cost / program.cost, _MOST_TRIALS)
    tasks = workers * ceil(trials / largest / workers)
    step = CHUNK * ceil(trials / tasks / CHUNK)
    starts = range(0, trials, step)

    hits = np.zeros(len(program.outputs), np.int64)
    with ExitStack() as stack:
        bar = stack.enter_context(progress_bar("Simulating", trials, "trials"))
        if executor is None and min(workers, len(starts)) > 1:
            executor = ThreadPoolExecutor(workers)
            stack.callback(executor.shutdown, cancel_futures=True)
        spread = map if executor is None else executor.map
        for first in range(0, len(starts), _TASKS_AT_ONCE):
            wave = starts[first : first + _TASKS_AT_ONCE]
            firsts = [first_chunk + start // CHUNK for start in wave]
            sizes = [min(step, trials - start) for start in wave]
            results = spread(partial(count, program, seed), firsts, sizes)
            for size, result in zip(sizes, results, strict=True):
                hits += result
                bar.update(size)
    return hits


def _backend(device: Device) -> tuple[Callable[[Program, int, int, int], Ints], int, float]:
    """The function that counts, how many calls of it may run at once, and a task's cost."""
    if device.kind == "cuda":
        from forewarn.engines.sampled import cuda

        return cuda.count, 1, _GPU_TASK

    from forewarn.engines.sampled import cpu

    return cpu.count, cpu.threads(), _THREAD_TASK
