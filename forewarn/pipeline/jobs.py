"""From a command line to its jobs: one, or with `-m` a grid of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from pathlib import Path
from types import ModuleType
from typing import Any

from forewarn.errors import InputError
from forewarn.pipeline.config import compose_settings
from forewarn.pipeline.failures import FAILURES, in_words
from forewarn.pipeline.overrides import split_overrides, sweep_values
from forewarn.progress import log

_MULTIRUN = ("-m", "--multirun")


def run_command(name: str, command: ModuleType, arguments: Sequence[str]) -> None:
    overrides = split_overrides(name, [word for word in arguments if word not in _MULTIRUN])
    if not set(arguments) & set(_MULTIRUN):
        command.run(compose_settings(name, command.Settings, overrides))
        return
    # Every job is checked before the first one starts.
    jobs = {
        label: _with_own_output(compose_settings(name, command.Settings, chosen), number)
        for number, (label, chosen) in enumerate(_grid(overrides).items())
    }
    # A command may have its own way with a grid, as `train` registers only the best.
    with getattr(command, "grid", lambda _: nullcontext(command.run))(list(jobs.values())) as run:
        failures = _run_each(run, jobs)
    if failures:
        raise InputError(f"{len(failures)} of {len(jobs)} jobs failed:{''.join(failures)}")


def _grid(overrides: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Each combination of the swept values, under a label that names them."""
    choices = {key: sweep_values(key, text) for key, text in overrides.items()}
    combinations = (dict(zip(choices, row, strict=True)) for row in product(*choices.values()))
    return {
        " ".join(f"{key}={text}" for key, text in chosen.items() if len(choices[key]) > 1): chosen
        for chosen in combinations
    }


def _with_own_output(settings: Any, number: int) -> Any:
    if getattr(settings, "out", None):
        return replace(settings, out=type(settings.out)(Path(settings.out, str(number))))
    if getattr(settings, "output", None):
        name = re.sub(r"(\.\w+(\.gz)?)?$", rf"-{number}\1", str(settings.output), count=1)
        return replace(settings, output=type(settings.output)(name))
    return settings


def _run_each(run: Callable[[Any], None], jobs: Mapping[str, Any]) -> list[str]:
    """A job that fails does not stop the rest. Returns the failures."""
    failures = []
    for number, (label, settings) in enumerate(jobs.items()):
        log.info("Job %d: %s", number, label)
        try:
            run(settings)
        except FAILURES as error:
            failures.append(f"\n  job {number} ({label}): {in_words(error)}")
    return failures
