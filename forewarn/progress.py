"""Progress bars for long stages, on standard error."""

import logging
import sys
from typing import Any

log = logging.getLogger("forewarn")


def progress_bar(description: str, total: float | None, unit: str) -> Any:
    """A tqdm bar that appears once a stage has run for a second.

    It is silent unless the `forewarn` logger shows INFO, as it does on the command line.
    """
    from tqdm import tqdm

    return tqdm(
        desc=description,
        total=total,
        unit=f" {unit}",
        unit_scale=total is None or total >= 10_000,
        delay=1,
        leave=False,
        # In a log file every refresh stays visible.
        mininterval=0.1 if sys.stderr.isatty() else 10,
        disable=not log.isEnabledFor(logging.INFO),
    )
