"""Where work runs besides this process: on a Dask cluster, or in local worker processes."""

import logging
import multiprocessing
import os
import shutil
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from forewarn.errors import InputError
from forewarn.pipeline.masking import masked_address
from forewarn.pipeline.provenance import code_version
from forewarn.progress import log

_PATIENCE_SECONDS = 10


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Executor | None]:
    """An executor over the scheduler's workers, or None where no address is given."""
    if address is None:
        yield None
        return
    key = f"cluster={masked_address(address)}"
    if find_spec("distributed") is None:
        raise InputError(f"{key}: Dask is not installed. Run: pip install 'dask[distributed]'")
    from distributed import Client, KilledWorker
    from distributed.comm import CommClosedError

    for name in ("distributed", "distributed.client"):  # They log tracebacks for a lost connection.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(f"{key}: no Dask scheduler answers at this address.") from None
    with client:
        try:
            _check_workers(client, key)
            # Dask would otherwise merge calls with equal arguments.
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise InputError(f"{key}: workers died again and again on one task.") from None
        except (CancelledError, CommClosedError):
            raise InputError(
                f"{key}: the scheduler went away. Repeat the command when it is back."
            ) from None


def _check_workers(client: Any, key: str) -> None:
    """Workers with other code would give other numbers, silently."""
    try:
        client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        versions = client.run(code_version)
    except TimeoutError:
        raise InputError(f"{key}: the scheduler has no workers.") from None
    except ImportError:
        raise InputError(f"{key}: forewarn is not installed on every worker.") from None
    for worker, version in versions.items():
        if version != code_version():
            raise InputError(
                f"{key}: the worker {worker} runs forewarn {version}, and this is {code_version()}."
            )
    log.info("Working on %d Dask workers", len(versions))


def local_processes(count: int, scratch: Path | None = None) -> Executor:
    """Fresh processes, since torch and CUDA do not survive a fork.

    If this one is killed they end too, and remove the `scratch` folder.
    """
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(count, context, _end_with_parent, (scratch,))


def _end_with_parent(scratch: Path | None) -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            if scratch is not None:
                shutil.rmtree(scratch, ignore_errors=True)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
