"""The benchmark suites, and the machine that they run on."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import TypeAlias

from forewarn.errors import InputError
from forewarn.evaluation.benchmarks.measurement import Measurement

Suite: TypeAlias = Callable[[Path | None], Iterator[Measurement]]

SUITES = (
    "sampler",
    "exact",
    "dynamic",
    "petri",
    "surrogate",
    "detection",
    "forecast",
    "reading",
    "scoring",
)


def load_suites(names: Sequence[str]) -> dict[str, Suite]:
    """The named suites, or all of them where none is named."""
    for name in names:
        if name not in SUITES:
            raise InputError(f"suites: there is no {name!r}. There are: {', '.join(SUITES)}.")
    return {name: import_module(f"{__package__}.{name}").measure for name in names or SUITES}


def hardware() -> str:
    from llvmlite import binding

    features = binding.get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "plain")
    return (
        f"{platform.system()} {platform.machine()}, {binding.get_host_cpu_name()} with {vectors}, "
        f"{os.cpu_count()} cores, Python {platform.python_version()}"
    )
