"""The Petri-net simulator beside a plain Python event loop, and on a large tank farm."""

import time
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.engines.dynamic.nets.histories import Histories
from forewarn.evaluation.benchmarks.measurement import Measurement, best_seconds
from forewarn.evaluation.benchmarks.plain_net import count_histories
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.nets.generation import fates, generate_net

_OUR_HISTORIES, _PLAIN_HISTORIES, _TARGET_RATIO = 1_000_000, 20_000, 50
_FARM_HISTORIES, _TARGET_SECONDS = 100_000, 60
_SIDE, _SPACING = 10, 30
# The default, under which a fire seldom spreads, and one under which it mostly takes the farm.
_PROBITS = {"rare spread": "[12.54, -1.847]", "likely spread": "[16.82, -1.85]"}


def measure(data: Path | None) -> Iterator[Measurement]:
    yield _four_tanks()
    for name, probit in _PROBITS.items():
        yield _farm(name, probit)


def farm_text(probit: str) -> str:
    """A square of tanks, each of which heats all the others. The fire starts in the middle."""
    units = {
        f"T{row}{column}": f"at: [{row * _SPACING}, {column * _SPACING}], "
        f"primary: {int(row == column == _SIDE // 2)}"
        for row in range(_SIDE)
        for column in range(_SIDE)
    }
    tank = f"volume: 3000, radiates: 230000, probit: {probit}"
    lines = "".join(f"    {name}: {{{tank}, {own}}}\n" for name, own in units.items())
    return (
        f"mission_time: 120\ndomino:\n  time_unit: min\n  units:\n{lines}"
        f"gates:\n  spreads: {{at_least: 2, of: [{', '.join(units)}]}}\ntop: spreads\n"
    )


def _four_tanks() -> Measurement:
    case = resources.files("forewarn.conf") / "cases" / "four_tanks.yaml"
    layout = parse_yaml(case.read_text(encoding="utf-8")).domino
    assert layout is not None
    net, probes, minutes = generate_net(layout), fates(layout), range(1, 31)
    ours, plain = best_seconds(
        lambda: Histories(net, probes, minutes, minutes[-1], [0]).extend(_OUR_HISTORIES, threads=1),
        lambda: count_histories(net, [*probes.values()], minutes, _PLAIN_HISTORIES),
    )
    our_rate, plain_rate = _OUR_HISTORIES / ours, _PLAIN_HISTORIES / plain
    return Measurement(
        "four tanks, minute by minute, on one thread",
        f"{our_rate:,.0f} histories/s",
        f"plain Python loop {plain_rate:,.0f} histories/s",
        f"{our_rate / plain_rate:.0f}×",
        f"{_TARGET_RATIO}× or more",
        our_rate >= _TARGET_RATIO * plain_rate,
    )


def _farm(name: str, probit: str) -> Measurement:
    start = time.perf_counter()
    model = parse_yaml(farm_text(probit))
    result = analyze(model, AnalysisSettings(trials=_FARM_HISTORIES))
    seconds = time.perf_counter() - start
    fires = sum(result.probability[unit] for unit in model.events)
    return Measurement(
        f"{len(model.events)} tanks, {name}, {_FARM_HISTORIES:,} histories, file to answer",
        f"{seconds:.1f} s, with a mean of {fires:.1f} on fire",
        target=f"under {_TARGET_SECONDS} s",
        met=seconds < _TARGET_SECONDS,
    )
