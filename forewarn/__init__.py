"""Early warnings with a price on them, from a process plant's historical data.

The names in `__all__` are the Python interface, and every sub-package is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from forewarn.errors import ForewarnError, InputError, UnsupportedError

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "Dependence",
    "Detector",
    "Evaluation",
    "Forecaster",
    "ForewarnError",
    "InputError",
    "Inspection",
    "Model",
    "UnsupportedError",
    "analyze",
    "dependence",
    "evaluate",
    "inspect",
    "load",
    "retrain",
    "rollback",
    "score",
    "surrogate",
    "train",
    "what_if",
]

if TYPE_CHECKING:
    from forewarn.api.analysis import Analysis, analyze
    from forewarn.api.copulas import Dependence, dependence
    from forewarn.api.estimators import Detector, Forecaster
    from forewarn.api.inspection import Inspection, inspect
    from forewarn.api.model import Model, load, rollback
    from forewarn.api.scenarios import what_if
    from forewarn.api.scoring import Evaluation, evaluate, score
    from forewarn.api.training import retrain, surrogate, train
else:
    # Each job loads its libraries when it is first used.
    _MODULES = {
        "analysis": ("Analysis", "analyze"),
        "copulas": ("Dependence", "dependence"),
        "estimators": ("Detector", "Forecaster"),
        "inspection": ("Inspection", "inspect"),
        "model": ("Model", "load", "rollback"),
        "scenarios": ("what_if",),
        "scoring": ("Evaluation", "evaluate", "score"),
        "training": ("retrain", "surrogate", "train"),
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"forewarn.api.{module}"), name)
        raise AttributeError(f"module 'forewarn' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
