"""The report's sections on a tank layout and on a Petri net."""

from itertools import pairwise
from math import cos, pi, sin
from typing import Any

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.findings import FirePath
from forewarn.evaluation.report.charts import AMBER, BLUE, GREY, RED, new_figure
from forewarn.evaluation.report.drawings.canvas import shortened
from forewarn.evaluation.report.formats import number
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text
from forewarn.evaluation.report.risk_charts import annotate, log_axis, row_figure
from forewarn.risk.files.yaml_net import COMMON_KEYS, transition_keys
from forewarn.risk.nets.layout import SECONDS, Layout, probit_probability, seconds_to_failure
from forewarn.risk.nets.net import When

_MOST_PATHS, _MOST_ROWS = 10, 30
_MOST_TRANSITIONS = 200
_FEW_UNITS, _MOST_NAMED = 20, 120
_DECADES = 12  # that the colours span, at most


def net_sections(result: Assessment) -> list[Section]:
    return [Section("Domino effects", _domino(result)), Section("Petri net", _net(result))]


def net_answer(result: Assessment) -> list[str]:
    return [
        f"The likeliest way for a fire to spread is {_spelled(path)}, with probability "
        f"{number(path.probability)}."
        for path in result.dynamic.paths[:1]
    ]


def _domino(result: Assessment) -> list[Block]:
    if (layout := result.model.domino) is None:
        return []
    blocks: list[Block] = [_layout_chart(result, layout), _units(result, layout)]
    if paths := result.dynamic.paths[:_MOST_PATHS]:
        blocks.append(_path_chart(paths))
    return blocks + _direct_loads(layout)


def _layout_chart(result: Assessment, layout: Layout) -> Chart:
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    is_placed = all(unit.at for unit in layout.units.values())
    turn = 2 * pi / len(layout.units)
    places = {
        name: unit.at if unit.at and is_placed else (-cos(index * turn), sin(index * turn))
        for index, (name, unit) in enumerate(layout.units.items())
    }
    chances = [result.probability[name] for name in places]
    highest = max(chances) or 1.0
    lowest = max(min([highest / 10, *filter(None, chances)]), highest / 10**_DECADES)
    is_small = len(places) <= _FEW_UNITS
    size = 26 if is_small else max(6, 190 / len(places) ** 0.5)
    figure, axes = new_figure(height=4.4 if is_small else 7)
    dots = axes.scatter(
        *zip(*places.values(), strict=True),
        c=[max(chance, lowest) if chance else 0 for chance in chances],
        s=size**2,
        norm=LogNorm(lowest, highest),
        cmap=colormaps["YlOrRd"].with_extremes(bad="white"),
        edgecolors=["black" if unit.primary else GREY for unit in layout.units.values()],
        linewidths=[2.5 if unit.primary else 0.8 for unit in layout.units.values()],
        plotnonfinite=True,
    )
    figure.colorbar(dots, label="Probability of fire", fraction=0.04).minorticks_off()
    _draw_steps(axes, places, result.dynamic.paths[:_MOST_PATHS], size / 2 + 2)
    for name, place in places.items() if len(places) <= _MOST_NAMED else ():
        chance = number(result.probability[name])
        text = f"{shortened(name, 20)}\n{chance}" if is_small else shortened(name, 8)
        style = {"ha": "center", "va": "top", "size": 9 if is_small else 7}
        box = {"fc": "white", "ec": "none", "alpha": 0.85, "pad": 0.8}
        axes.annotate(
            text, place, (0, -size / 2 - 3), textcoords="offset points", bbox=box, **style
        )
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.25 if is_small else 0.07)
    axes.grid(visible=False)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    caption = (
        f"Each unit's probability of having caught fire by {number(result.model.mission_time)} "
        f"{layout.time_unit}. A heavy ring marks a primary fire. Arrows are the steps of the "
        "likeliest paths: thicker where likelier, and dashed for a blast."
    )
    if not all(chances):
        caption += " No simulated history set a white unit alight."
    if not is_placed:
        axes.set_axis_off()
        caption += " Some units have no position, so all are drawn in a ring."
    return Chart("layout", figure, caption)


def _draw_steps(
    axes: Any, places: dict[str, tuple[float, float]], paths: tuple[FirePath, ...], gap: float
) -> None:
    steps: dict[tuple[tuple[str, str], str], float] = {}
    for path in paths:
        for step in zip(pairwise(path.units), path.by, strict=True):
            steps.setdefault(step, path.probability / paths[0].probability)
    for ((source, target), by), share in steps.items():
        arrow = {
            "arrowstyle": "-|>",
            "shrinkA": gap,
            "shrinkB": gap,
            "connectionstyle": f"arc3,rad={0.15 if by == 'heat' else 0.35}",
            "color": BLUE,
            "linewidth": 0.4 + 2.2 * share**0.25,
            "linestyle": "-" if by == "heat" else "--",
        }
        axes.annotate("", places[target], places[source], arrowprops=arrow, zorder=4)


def _units(result: Assessment, layout: Layout) -> Table:
    names = sorted(layout.units, key=lambda name: -result.probability[name])
    rows = [
        (
            name,
            result.probability[name],
            result.stderr[name] if result.stderr[name] > 1e-7 * result.probability[name] else None,
            ", ".join(key for key, each in layout.barriers.items() if name in each.protects),
        )
        for name in names[:_MOST_ROWS]
    ]
    columns = ["Unit", "Probability of fire", "Standard error", "Barriers"]
    width = len(columns) - (not layout.barriers)
    caption = f"The first {len(rows)} of {len(names)}." if len(rows) < len(names) else ""
    return Table(columns[:width], [row[:width] for row in rows], caption)


def _path_chart(paths: tuple[FirePath, ...]) -> Chart:
    figure, axes = row_figure([_spelled(path) for path in paths])
    ends = [path.probability + 2 * path.stderr for path in paths]
    low = log_axis(axes, [*(path.probability for path in paths), *ends])
    for row, (path, end) in enumerate(zip(paths, ends, strict=True)):
        colour = AMBER if "blast" in path.by else BLUE
        axes.barh(row, path.probability - low, left=low, height=0.55, color=colour)
        axes.plot([max(2 * path.probability - end, low), end], [row, row], "-|", color=RED)
        annotate(axes, end, row, number(path.probability))
    caption = (
        "The likeliest paths, in which each unit sets the next alight. One fire may take several "
        "of them. Red bars span two standard errors each way."
    )
    return Chart("paths", figure, caption)


def _direct_loads(layout: Layout) -> list[Block]:
    rows: list[tuple[str, str, float, float | None, float | None]] = []
    for source in (name for name, unit in layout.units.items() if unit.primary):
        for name, load in layout.heat_from(source).items():
            unit = layout.units[name]
            seconds = seconds_to_failure(unit, max(load, unit.threshold))
            harm = seconds / SECONDS[layout.time_unit], probit_probability(unit.probit, seconds)
            time, chance = harm if load >= unit.threshold else (None, None)
            rows.append((source, name, load, time, chance))
    rows.sort(key=lambda row: -row[2])
    columns = ["From", "To", "kW/m²", f"Time to failure ({layout.time_unit})", "Escalation"]
    caption = (
        "The largest loads of a primary fire alone, with no barrier, and the probit's probability. "
        "Empty cells are below the threshold."
    )
    return [Table(columns, rows[:_MOST_PATHS], caption)] if rows else []


def _net(result: Assessment) -> list[Block]:
    if (net := result.model.net) is None:
        return []
    start = [
        f"{name} = {f'1 if {value.node}' if isinstance(value, When) else f'{value:g}'}"
        for name, value in {**net.places, **net.variables}.items()
        if value
    ]
    rows = []
    for name, transition in [*net.transitions.items()][:_MOST_TRANSITIONS]:
        keys = transition_keys(transition)
        timing = {key: value for key, value in keys.items() if key not in COMMON_KEYS}
        arcs = (_arcs(keys.get(key, {})) for key in ("from", "to", "unless"))
        sets = "; ".join(f"{variable} = {each.text}" for variable, each in transition.assignments)
        fires = ", ".join(f"{key} {value}" for key, value in timing.items())
        rows.append((name, fires, *arcs, keys.get("guard", ""), sets))
    columns = ["Transition", "Fires by", "From", "To", "Unless", "Guard", "Sets"]
    hidden = len(net.transitions) - len(rows)
    return [
        Text(f"All is 0 at first{', but for ' * bool(start)}{', '.join(start)}."),
        Table(columns, rows, f"The model has {hidden:,} more." if hidden else ""),
    ]


def _arcs(arcs: dict[str, int]) -> str:
    return ", ".join(
        place if tokens == 1 else f"{tokens} {place}" for place, tokens in arcs.items()
    )


def _spelled(path: FirePath) -> str:
    steps = zip(path.units[1:], path.by, strict=True)
    return " → ".join([path.units[0], *(f"{n} (blast)" if by == "blast" else n for n, by in steps)])
