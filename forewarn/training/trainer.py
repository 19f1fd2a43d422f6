"""The one place that builds a Lightning Trainer, which leaves no files, banners or settings."""

import logging
import signal
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.exceptions import SIGTERMException

from forewarn.training.devices import torch_device

_LOGGERS = ("lightning.pytorch", "lightning.fabric")


def quiet_fit(module: LightningModule, batches: Iterable[Any], device: str) -> None:
    """Run `module.training_step` once on each of `batches`, on auto, cpu or cuda."""
    accelerator = torch_device(device)
    with _silence(), _one_thread(), _ordinary_signals():
        trainer = Trainer(
            accelerator=accelerator,
            devices=1,
            max_epochs=1,
            barebones=True,
            # Left to itself, Lightning joins any SLURM or MPI job that it finds.
            plugins=[LightningEnvironment()],
        )
        trainer.fit(module, batches)


@contextmanager
def _silence() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"lightning\b")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _one_thread() -> Iterator[None]:
    """The order of a threaded sum, and so its last bit, depends on the number of threads."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _ordinary_signals() -> Iterator[None]:
    """Lightning turns SIGTERM into exit code 0, and Ctrl-C into an exit that ignores the next."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
