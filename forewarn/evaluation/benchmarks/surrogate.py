"""The surrogate's accuracy beside linear regression, and its speed beside sampling."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np

from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.evaluation.report.formats import percent
from forewarn.evaluation.surrogate.accuracy import LINEAR, NETWORK
from forewarn.evaluation.surrogate.assessment import from_records, from_tree
from forewarn.evaluation.surrogate.result import SurrogateResult
from forewarn.risk.copulas import Gaussian
from forewarn.risk.files import read_risk
from forewarn.risk.gates import And, Gate, Or
from forewarn.risk.model import Dependence, RiskModel
from forewarn.training.surrogate.learn import Teacher
from forewarn.training.surrogate.records import Records
from forewarn.training.surrogate.settings import SurrogateSettings
from forewarn.training.surrogate.spread import Spread
from forewarn.training.surrogate.tree import Tree

_SETTINGS = SurrogateSettings(device="cpu")
_PUBLIC_TREES = ("das9201", "edf9201", "isp9601")
_RECORD_NOISE = 0.01


def measure(data: Path | None) -> Iterator[Measurement]:
    packaged = resources.files("forewarn.conf") / "cases" / "tesoro_release.yaml"
    with resources.as_file(packaged) as path:
        tesoro = read_risk(path)
    yield from _five_seeds(tesoro)
    wide = _learn(tesoro, replace(_SETTINGS, factor=10))
    met = wide.comparison.mean_error() < 0.01
    yield replace(_accuracy("Tesoro, a factor of ten each way", wide), target="mean < 1%", met=met)
    for count in (50, 200):
        yield _corrected_by_records(tesoro, count)
    yield from _public_trees(data)
    yield from _dense_copula(tesoro)


def _learn(model: RiskModel, settings: SurrogateSettings = _SETTINGS) -> SurrogateResult:
    return from_tree(Teacher(Tree(model), settings))


def _accuracy(work: str, result: SurrogateResult) -> Measurement:
    comparison, layers = result.comparison, "-".join(map(str, result.surrogate.network.layers))
    return Measurement(
        f"{work} ({layers}, {result.samples:,} samples)",
        f"mean {percent(comparison.mean_error())}, max {percent(comparison.max_error())}, "
        f"{result.fitting_seconds:.1f} s",
        f"{LINEAR}: mean {percent(comparison.mean_error(LINEAR))}, "
        f"max {percent(comparison.max_error(LINEAR))}",
        f"{comparison.mean_error(LINEAR) / comparison.mean_error():.1f}×",
    )


def _five_seeds(tesoro: RiskModel) -> Iterator[Measurement]:
    for seed in range(5):
        result = _learn(tesoro, replace(_SETTINGS, samples=500, seed=seed))
        accurate = result.comparison.mean_error() <= 1e-4 and result.comparison.max_error() <= 25e-4
        yield replace(
            _accuracy(f"Tesoro, 15% spread, seed {seed}", result),
            target="mean ≤ 0.01%, max ≤ 0.25%, < 5 s",
            met=accurate and result.fitting_seconds < 5,
        )


def _corrected_by_records(drawn: RiskModel, count: int) -> Measurement:
    """In the true plant, supervision and monitoring failing together also cause a release."""
    overlooked: dict[str, Gate] = {
        "unwatched": And(("BE7", "poor_monitoring")),
        "release": Or((*drawn.gates["release"].inputs, "unwatched")),
    }
    plant = Tree(replace(drawn, gates={**drawn.gates, **overlooked}))
    generator = np.random.default_rng(1)
    truth = plant.label(Spread(0.3).draw(plant.nominal, count + 2000, generator), generator)
    noise = generator.lognormal(0, _RECORD_NOISE, (count, 1))
    recorded = replace(truth[:count], targets=truth[:count].targets * noise)
    records = Records(plant.outputs, recorded, truth[count:])
    comparison = from_records(Teacher(Tree(drawn), _SETTINGS), records).comparison
    others = {name: comparison.mean_error(name) for name in comparison.predictions}
    ours = others.pop(NETWORK)
    return Measurement(
        f"Tesoro with an overlooked cause, {count} records with {_RECORD_NOISE:.0%} noise",
        f"mean {percent(ours)}",
        "; ".join(f"{name}: {percent(error)}" for name, error in others.items()),
        f"{min(others.values()) / ours:.1f}×",
        "better than each",
        ours < min(others.values()),
    )


def _public_trees(data: Path | None) -> Iterator[Measurement]:
    for name in _PUBLIC_TREES:
        path = data / "aralia" / f"{name}.xml" if data else None
        if path is None or not path.is_file():
            yield Measurement(f"Aralia {name}", "not run: give data=")
        else:
            yield _accuracy(f"Aralia {name}, 15% spread", _learn(read_risk(path)))


def _dense_copula(tesoro: RiskModel) -> Iterator[Measurement]:
    """Correlations that fade with distance share no few factors, so the tree must be simulated."""
    places = np.arange(len(tesoro.events))
    matrix = 0.7 ** np.abs(places[:, None] - places)
    copula = Gaussian(tuple(map(tuple, matrix.tolist())))
    model = replace(tesoro, dependence=(Dependence(tuple(tesoro.events), copula),))
    result = _learn(model)
    work = f"Tesoro under a dense copula, test noise {percent(result.comparison.noise)}"
    yield _accuracy(work, result)

    # Noise of this standard error has the same mean size as the network's error.
    tree = Tree(model, precision=result.comparison.mean_error() * (np.pi / 2) ** 0.5)
    inputs = Spread().draw(tree.nominal, 100_000, np.random.default_rng(0))
    batch, simulated = best_seconds(
        lambda: result.surrogate.probabilities(inputs), lambda: tree.simulate(inputs[0], seed=0)
    )
    each = batch / len(inputs)
    yield Measurement(
        "one more input for that model, at equal error",
        f"{each * 1e6:.2g} µs, in batches",
        f"our sampler: {simulated * 1e3:.0f} ms",
        f"{simulated / each:,.0f}×",
    )
