"""The exact engine beside SCRAM, on the Aralia fault trees, and beside pyAgrum."""

import csv
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

import numpy as np

from forewarn.arrays import Floats
from forewarn.engines import exact
from forewarn.engines.choice import EngineSettings, solve
from forewarn.engines.estimates import Query
from forewarn.errors import UnsupportedError
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.risk.circuit import Circuit
from forewarn.risk.compiler import as_table, compile_circuit
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk
from forewarn.risk.gates import NoisyOr
from forewarn.risk.model import RiskModel

_T = TypeVar("_T")

_SCRAM_SECONDS = 90
_QUICK_SECONDS = 10  # a longer run of a peer is not repeated, and would swamp a total
_VECTORS = 1_000_000
_NETWORK_NODES = 200


def measure(data: Path | None) -> Iterator[Measurement]:
    yield from (_network(window) for window in (10, 25))
    references = data / "aralia" / "reference.csv" if data else None
    if references is None or not references.is_file():
        yield Measurement("Aralia fault trees", "not run: no data folder with aralia/reference.csv")
        return
    with references.open(newline="") as file:
        rows = {references.with_name(f"{row['name']}.xml"): row for row in csv.DictReader(file)}
    yield from _aralia({path: row for path, row in rows.items() if row["probability"]})
    yield from (_unsolved(path) for path, row in rows.items() if not row["probability"])
    if (baobab := references.with_name("baobab1.xml")) in rows:
        yield _many_vectors(baobab)


def _timed(work: Callable[[], _T]) -> tuple[_T, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def _read(path: Path) -> tuple[Circuit, int]:
    model = read_risk(path)
    circuit = compile_circuit(model)
    return circuit, circuit.names[model.top or model.roots[0]]


def _top_probability(path: Path) -> float | None:
    circuit, top = _read(path)
    with suppress(UnsupportedError):
        return float(exact.estimate(circuit, Query((top,))).probability[0])
    return None


def _cut_set_count(path: Path) -> int | None:
    with suppress(UnsupportedError):
        return exact.minimal_cut_sets(*_read(path)).count
    return None


def _scram_seconds(path: Path) -> float | None:
    """None where SCRAM is not installed, fails, or runs out of time."""
    options = ["--bdd", "--probability", "true", "--limit-order", "1"]
    with TemporaryDirectory() as folder, suppress(OSError, subprocess.SubprocessError):
        command = ["scram", *options, "-o", str(Path(folder) / "report.xml"), str(path.resolve())]
        run = partial(subprocess.run, check=True, capture_output=True, timeout=_SCRAM_SECONDS)
        return _timed(lambda: run(command))[1]
    return None


def _aralia(references: Mapping[Path, Mapping[str, str]]) -> Iterator[Measurement]:
    for path in references:
        _top_probability(path)  # warms the process, and loads the compiled loops
    right, seconds = set(), {}
    for path, row in references.items():
        found, ours = _timed(partial(_top_probability, path))
        if found is not None and abs(found / float(row["probability"]) - 1) < 1e-5:
            right.add(path)
            seconds[path.stem] = ours, _scram_seconds(path)
    yield _agreement("Aralia: top probabilities that match the reference", references, right)

    both = {name: (ours, peer) for name, (ours, peer) in seconds.items() if peer is not None}
    quick = {name: pair for name, pair in both.items() if pair[1] < _QUICK_SECONDS}
    yield _total(f"Aralia: file to answer, the {len(both)} trees that both solve", both)
    if len(quick) < len(both):
        yield _total(f"the {len(quick)} that SCRAM solves in under {_QUICK_SECONDS} s", quick)
    if "das9701" in seconds:
        ours, peer = seconds["das9701"]
        beside = f"SCRAM {peer:.1f} s" if peer else _no_scram()
        yield Measurement("das9701", f"{ours:.1f} s", beside, target="solved", met=True)

    counted = {path: row for path, row in references.items() if row["cut_sets"]}
    counts = {path: _cut_set_count(path) for path in counted}
    right = {
        path
        for path, count in counts.items()
        if count is not None and counted[path]["cut_sets"] in (str(count), f"{count:.2E}")
    }
    yield _agreement("Aralia: cut-set counts that match the reference", counted, right)


def _no_scram() -> str:
    return "SCRAM gave no answer" if shutil.which("scram") else "SCRAM is not installed"


def _agreement(work: str, trees: Mapping[Path, object], right: set[Path]) -> Measurement:
    wrong = ", ".join(path.stem for path in trees if path not in right)
    ours = f"{len(right)} of {len(trees)}" + (f" (not {wrong})" if wrong else "")
    return Measurement(work, ours, target="all", met=not wrong)


def _total(work: str, seconds: Mapping[str, tuple[float, float]]) -> Measurement:
    if not seconds:
        return Measurement("Aralia: file to answer", "not compared", _no_scram())
    ours, peer = np.sum(list(seconds.values()), axis=0).tolist()
    ratio = f"{peer / ours:.1f}× as fast"
    return Measurement(work, f"{ours:.2f} s", f"SCRAM {peer:.2f} s", ratio, "1×", ours <= peer)


def _unsolved(path: Path) -> Measurement:
    """A tree with no known answer, by whichever engine takes it."""
    circuit, top = _read(path)
    found, seconds = _timed(lambda: solve(circuit, Query((top,)), EngineSettings()))
    probability, error = found.probability[0], found.stderr[0]
    ours = f"{probability:.5g} ± {error:.1g} by {found.method}, in {seconds:.0f} s"
    is_stated = found.engine == "exact" or 0 < error < probability
    return Measurement(path.stem, ours, target="exact, or a stated error", met=bool(is_stated))


def _many_vectors(path: Path) -> Measurement:
    circuit, top = _read(path)
    events = [at for at, node in enumerate(circuit.nodes) if node.probabilities]
    vectors = np.random.default_rng(0).uniform(0.001, 0.1, (_VECTORS, len(events)))
    (ours,) = best_seconds(
        lambda: exact.compile_targets(circuit, [top], events).probabilities(vectors)
    )
    each = _scram_seconds(path)
    return Measurement(
        work=f"a million probability vectors through {path.stem}",
        ours=f"{ours:.2f} s",
        peer=f"SCRAM {each:.3f} s for each" if each else _no_scram(),
        ratio=f"{each * _VECTORS / ours:,.0f}× as fast" if each else "",
        target="2 s",
        met=ours <= 2,
    )


def _network(window: int) -> Measurement:
    """Leaky noisy-OR nodes with three parents among the `window` before them, and five observed."""
    rng = np.random.default_rng(0)
    names = [f"n{index}" for index in range(_NETWORK_NODES)]
    events = {name: Fixed(float(rng.uniform(0.05, 0.3))) for name in names[:3]}
    gates = {
        name: NoisyOr(
            tuple(rng.choice(names[max(0, at - window) : at], 3, replace=False).tolist()),
            tuple(rng.uniform(0.1, 0.6, 3).tolist()),
            leak=0.02,
        )
        for at, name in enumerate(names[3:], 3)
    }
    observed = names[39::40]
    circuit = compile_circuit(RiskModel("Noisy-OR network", events, gates))
    nodes = circuit.names
    query = Query(tuple(nodes[name] for name in names), {nodes[name]: True for name in observed})

    def ours() -> Floats:
        return exact.estimate(circuit, query).probability

    work = f"all posteriors of {len(names)} noisy-OR nodes, parents among the last {window}"
    if find_spec("pyagrum") is None:
        return Measurement(work, f"{best_seconds(ours)[0]:.3f} s", "pyAgrum is not installed")
    peer = _pyagrum(events, gates, observed)
    (found, our_seconds), (expected, peer_seconds) = _timed(ours), _timed(peer)
    agrees = np.allclose(found, expected, rtol=1e-9, atol=0)
    if peer_seconds < _QUICK_SECONDS:
        our_seconds, peer_seconds = best_seconds(ours, peer)
    return Measurement(
        work=work,
        ours=f"{our_seconds:.3f} s" + ("" if agrees else ", with other answers"),
        peer=f"pyAgrum {peer_seconds:.3f} s",
        ratio=f"{our_seconds / peer_seconds:.2f}× its time",
        target="2× its time",
        met=agrees and our_seconds <= 2 * peer_seconds,
    )


def _pyagrum(
    events: Mapping[str, Fixed], gates: Mapping[str, NoisyOr], observed: list[str]
) -> Callable[[], list[float]]:
    import pyagrum

    network = pyagrum.BayesNet()
    for name, event in events.items():
        network.add(name, 2)
        network.cpt(name).fillWith([1 - event.probability, event.probability])
    for name, gate in gates.items():
        network.add(name, 2)
        for parent in reversed(gate.inputs):
            network.addArc(parent, name)
        rows = as_table(gate, name).probabilities
        network.cpt(name).fillWith([each for row in rows for each in (1 - row, row)])

    def posteriors() -> list[float]:
        engine = pyagrum.LazyPropagation(network)
        engine.setNumberOfThreads(1)
        engine.setEvidence(dict.fromkeys(observed, 1))
        engine.makeInference()
        return [engine.posterior(name)[1] for name in (*events, *gates)]

    return posteriors
