"""What MLflow calls to load a model. Each model folder has a copy, as `forewarn_loader.py`."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def _load_pyfunc(data_path: str) -> Any:
    # An installed forewarn reads every earlier model. So it goes first, and models of different
    # releases work in one process. The model's own copy serves where none is installed.
    if find_spec("forewarn") is None:
        sys.path.append(str(Path(data_path, "source")))
    from forewarn.pipeline.serving import ServedModel

    return ServedModel.read(Path(data_path))
