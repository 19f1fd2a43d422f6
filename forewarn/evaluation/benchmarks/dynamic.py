"""The public dynamic fault trees, from file to answer, beside Storm."""

import csv
import warnings
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from math import isclose
from pathlib import Path

from forewarn.engines.choice import solve
from forewarn.engines.dynamic.snapshots import snapshot
from forewarn.engines.estimates import Query
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.risk.files import read_risk

_MISSION_TIME = 1.0
_TOLERANCE = 1e-6
_TARGET = 3.0


def measure(data: Path | None) -> Iterator[Measurement]:
    if data is None or not (data / "dft" / "reference.csv").is_file():
        yield Measurement("dynamic fault trees", "not run: needs data=DIR, with a folder dft")
        return
    with (data / "dft" / "reference.csv").open(encoding="utf-8", newline="") as table:
        references = {
            data / "dft" / f"{row['name']}.dft": float(row["unreliability_at_1"])
            for row in csv.DictReader(table)
        }
    has_peer = find_spec("stormpy") is not None
    yield _speed(list(references), has_peer)
    ours = {path: unreliability(path) for path in references}
    differing = [p for p in ours if not isclose(ours[p], references[p], rel_tol=_TOLERANCE)]
    agreeing = f"{len(ours) - len(differing)} of {len(ours)}"
    yield Measurement("dynamic trees that match the reference", agreeing)
    for path in differing:
        # Storm's symmetry reduction is known to give a wrong value, so ask it again without.
        plain = _storm(path, symmetry=False) if has_peer else None
        second = "" if plain is None else f"; stormpy without symmetry reduction {plain:.9g}"
        yield Measurement(
            f"unreliability of {path.stem}",
            f"{ours[path]:.9g}",
            f"reference {references[path]:.9g}{second}",
            met=None if plain is None else isclose(ours[path], plain, rel_tol=_TOLERANCE),
        )


def unreliability(path: Path) -> float:
    model = read_risk(path, _MISSION_TIME)
    circuit = snapshot(model).circuit
    return float(solve(circuit, Query((circuit.names[str(model.top)],))).probability[0])


def _speed(paths: Sequence[Path], has_peer: bool) -> Measurement:
    work, target = f"{len(paths)} dynamic trees, file to answer", f"{_TARGET:g}× its time or less"
    works = [lambda: [unreliability(path) for path in paths]]
    works += [lambda: [_storm(path) for path in paths]] if has_peer else []
    ours, *peer = best_seconds(*works)
    if not peer:
        return Measurement(work, f"{ours:.2f} s", "stormpy is not installed", target=target)
    ratio = ours / peer[0]
    return Measurement(
        work, f"{ours:.2f} s", f"stormpy {peer[0]:.2f} s", f"{ratio:.2f}×", target, ratio <= _TARGET
    )


def _storm(path: Path, symmetry: bool = True) -> float:
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    environment = stormpy.dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = symmetry
    # Without its modularisation one tree alone takes Storm longer than all the others.
    environment.analysis_environment.use_modularisation = True
    question = stormpy.parse_properties(f'Pmin=? [F<={_MISSION_TIME:g} "failed"]')
    with warnings.catch_warnings(action="ignore", category=stormpy.dft.StormWarning):
        return float(stormpy.dft.analyze_dft(tree, question, environment=environment)[0])
