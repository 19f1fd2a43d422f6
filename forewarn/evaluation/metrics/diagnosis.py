"""How often the fault is named rightly."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Strings
from forewarn.datasets.plant import NORMAL, Run
from forewarn.evaluation.metrics.faults import Faults
from forewarn.evaluation.metrics.intervals import Estimate, Units, mean_share, share
from forewarn.models.predictions import UNKNOWN


@dataclass(frozen=True)
class FaultDiagnosis:
    rows: int
    expected: str  # the fault's name, or UNKNOWN if the model never saw it
    right: float
    mistaken_for: str | None  # the commonest wrong answer
    mistaken_share: float


@dataclass(frozen=True)
class DiagnosisMetrics:
    accuracy: Estimate  # on faulty rows, averaged over the faults
    normal_accuracy: Estimate
    baseline_accuracy: float  # of always giving the same answer, at its best
    by_fault: dict[str, FaultDiagnosis]


def measure_diagnosis(
    runs: Sequence[Run], named: Strings, classes: Collection[str] | None = None
) -> DiagnosisMetrics | None:
    """`named` has the runs end to end. None where no row is labelled as faulty."""
    faults = Faults.of(runs)
    if not faults.names:
        return None
    expected = [name if classes is None or name in classes else UNKNOWN for name in faults.names]
    units, faulty = Units.of([len(run) for run in runs]), faults.faulty
    fault = faults.of_row[faulty]
    right = named[faulty] == np.array(expected)[fault]
    return DiagnosisMetrics(
        mean_share(units.where(faulty), fault, right),
        share(units, faults.normal & (named == NORMAL), faults.normal),
        max(map(expected.count, expected)) / len(expected),
        {
            name: _fault(named[faults.of_row == index], expected[index])
            for index, name in enumerate(faults.names)
        },
    )


def _fault(named: Strings, expected: str) -> FaultDiagnosis:
    wrong, counts = np.unique(named[named != expected], return_counts=True)
    return FaultDiagnosis(
        rows=len(named),
        expected=expected,
        right=float(1 - counts.sum() / len(named)),
        mistaken_for=str(wrong[counts.argmax()]) if len(wrong) else None,
        mistaken_share=float(counts.max(initial=0) / len(named)),
    )
