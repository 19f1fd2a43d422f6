"""The report's sections on what the inputs rest on: experts, and counts of precursors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from forewarn.engines.assessment import Assessment
from forewarn.evaluation.report.charts import AMBER, BLUE, new_figure
from forewarn.evaluation.report.formats import Below, number
from forewarn.evaluation.report.page import Block, Chart, Section, Table, Text

if TYPE_CHECKING:
    from forewarn.engines.dynamic.precursors.history import Band

_MOST_INTERVALS = 28
_MOST_PANELS = 12
_MOST_LABELS = 6


def evidence_sections(result: Assessment) -> list[Section]:
    return [
        Section("Belief and plausibility", _bounds(result)),
        Section("Learning from precursors", _precursors(result)),
    ]


def evidence_answer(result: Assessment) -> list[str]:
    """The sentences that experts, timed evidence and precursors add to the answer."""
    sentences = []
    interval = result.dynamic.bounds.get(result.subject)
    if interval and number(interval[0]) != number(interval[1]):
        sentences.append(
            f"The experts leave it anywhere from {number(interval[0])} (belief) to "
            f"{number(interval[1])} (plausibility)."
        )
    now = result.model.mission_time or 0
    if seen := [each.time for each in result.model.evidence if each.time <= now]:
        sentences.append(f"That is at time {now:g}, given all that was seen up to {max(seen):g}.")
    if (history := result.dynamic.precursors) and not result.given:
        band = {**history.outcomes, **history.probability}.get(result.subject)
        moved = band and number(band.mean[0]) != number(band.mean[-1])
        before = f", before which it was {number(band.mean[0])}" if band and moved else ""
        sentences.append(f"That takes in the precursors up to {history.periods[-1]}{before}.")
    return sentences


def _bounds(result: Assessment) -> list[Block]:
    bounds, bet_ii = result.dynamic.bounds, result.dynamic.bet_ii
    bet_i = {**result.outcomes, **result.probability}
    bounds = {name: each for name, each in bounds.items() if not isinstance(bet_i[name], Below)}
    if not bounds:
        return []
    names = sorted(
        bounds,
        key=lambda n: (n != result.subject, n not in result.outcomes, n in result.model.gates),
    )
    shown = names[:_MOST_INTERVALS]
    figure, axes = new_figure(height=1.1 + 0.25 * len(shown))
    rows = range(len(shown))
    low, high = zip(*(bounds[name] for name in shown), strict=True)
    axes.hlines(rows, low, high, color=BLUE, alpha=0.3, linewidth=7, label="Belief to plausibility")
    axes.plot([bet_i[name] for name in shown], rows, "o", color=BLUE, markersize=5, label="Bet I")
    axes.plot(
        [bet_ii[name] for name in shown], rows, "|", color=AMBER, ms=10, mew=2, label="Bet II"
    )
    axes.set_yticks(rows, [name[:40] for name in shown])
    axes.set(xlabel="Probability", ylim=(len(shown) - 0.4, -0.6))
    if min(high) > 0 and max(high) > 10 * min(high):
        axes.set_xscale("log")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    caption = (
        "Each bar runs from the least to the greatest probability that the experts' intervals "
        "allow. Bet I carries their midpoints through the model, and is the probability given "
        "elsewhere in this report. Bet II is the middle of the bar."
    )
    table = Table(
        ["Node or outcome", "Belief", "Plausibility", "Bet I", "Bet II"],
        [(name, *bounds[name], bet_i[name], bet_ii[name]) for name in names[:200]],
    )
    return [Chart("bounds", figure, caption), table]


def _precursors(result: Assessment) -> list[Block]:
    if (history := result.dynamic.precursors) is None:
        return []
    learned = {f"{name} (rate)": band for name, band in history.rates.items()}
    learned |= history.probability
    blocks: list[Block] = [
        Text("Each point takes in all counts up to the end of its period. Bands hold 90%."),
        _bands("precursor_events", history.periods, learned, "What the counts say of each event."),
    ]
    if history.outcomes:
        caption = "The outcomes' probabilities, as they stood after each period."
        blocks.append(_bands("precursor_outcomes", history.periods, history.outcomes, caption))
    rows = [
        (name, band.mean[0], band.mean[-1], band.low[-1], band.high[-1])
        for name, band in (*learned.items(), *history.outcomes.items())
        if any(band.mean) or not result.dynamic.simulations
    ]
    columns = ["Event or outcome", "Prior", f"After {history.periods[-1]}", "5%", "95%"]
    return [*blocks, Table(columns, rows, "result.json holds every period.")]


def _moves(band: "Band") -> bool:
    return len({number(value) for value in (*band.low, *band.mean, *band.high)}) > 1


def _bands(name: str, periods: Sequence[str], bands: Mapping[str, "Band"], caption: str) -> Chart:
    moving = [(title, band) for title, band in bands.items() if _moves(band)]
    shown = (moving or list(bands.items()))[:_MOST_PANELS]
    columns = 2 if len(shown) == 4 else min(3, len(shown))
    rows = -(-len(shown) // columns)
    figure, axes = new_figure(rows, columns, 0.3 + 2.0 * rows, squeeze=False)
    steps = range(len(periods))
    ticks = steps[:: -(-len(periods) // _MOST_LABELS)]
    for panel, (title, band) in zip(axes.flat, shown, strict=False):
        panel.fill_between(steps, band.low, band.high, color=BLUE, alpha=0.18, linewidth=0)
        panel.plot(steps, band.mean, color=BLUE, marker="o", markersize=3)
        panel.set_title(title[:40], fontsize=10, loc="left")
        panel.set_xticks(ticks, [periods[tick][:10] for tick in ticks])
        panel.yaxis.set_major_formatter(lambda value, _: number(value))
    for panel in axes.flat[len(shown) :]:
        panel.set_visible(False)
    return Chart(name, figure, caption)
