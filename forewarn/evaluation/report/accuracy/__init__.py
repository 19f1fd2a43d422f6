"""How good a model is, for the reports of `train` and `evaluate`."""

from forewarn.evaluation.report.accuracy.summary import (
    accuracy_answer,
    accuracy_headlines,
    accuracy_sections,
)

__all__ = ["accuracy_answer", "accuracy_headlines", "accuracy_sections"]
