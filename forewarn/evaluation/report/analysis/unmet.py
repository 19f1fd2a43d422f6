"""What no simulated history met is shown as a bound, so that it never reads as impossible."""

from collections.abc import Mapping
from dataclasses import replace

from forewarn.engines.assessment import Assessment
from forewarn.engines.dynamic.findings import Series
from forewarn.engines.dynamic.unmet import resting_on
from forewarn.evaluation.report.formats import Below, number
from forewarn.evaluation.report.page import Section, Table
from forewarn.wording import named


def with_bounds_shown(result: Assessment) -> Assessment:
    """The same figures, in which each such 0 is a `Below`."""
    if not (simulations := result.dynamic.simulations):
        return result
    bounds = _bounds(result)

    def shown(values: Mapping[str, float]) -> dict[str, float]:
        return {n: Below(bounds[n]) if n in bounds and not p else p for n, p in values.items()}

    result = replace(result, probability=shown(result.probability), outcomes=shown(result.outcomes))
    # Under evidence each time has a bound of its own, and only the mission time's is known.
    if (profile := result.dynamic.profile) is None or result.given:
        return result
    bound = Below(min(1.0, sum(each.unseen_below for each in simulations)))
    simulated = {*bounds, *profile.stderr}

    def lines(series: Series) -> Series:
        return {
            name: tuple(value or bound for value in line) if name in simulated else line
            for name, line in series.items()
        }

    profile = replace(
        profile, probability=lines(profile.probability), outcomes=lines(profile.outcomes)
    )
    if profile.expected_loss:
        rows = zip(*profile.outcomes.values(), strict=True)
        losses = (shown_loss(result, dict(zip(profile.outcomes, row, strict=True))) for row in rows)
        profile = replace(profile, expected_loss=tuple(losses))
    return replace(result, dynamic=replace(result.dynamic, profile=profile))


def spelled_out(section: Section) -> Section:
    """With the bounds in its tables as text, since a cell shows a number by its value alone."""

    def spelled(table: Table) -> Table:
        rows = [[number(c) if isinstance(c, Below) else c for c in row] for row in table.rows]
        return replace(table, rows=rows)

    return replace(
        section, blocks=[spelled(b) if isinstance(b, Table) else b for b in section.blocks]
    )


def shown_loss(result: Assessment, outcomes: Mapping[str, float]) -> float:
    """The expected loss, or its bound where no history met any outcome that has one."""
    losses = result.model.losses
    bounds = [p.bound * losses.get(n, 0) for n, p in outcomes.items() if isinstance(p, Below)]
    loss = sum(outcomes[name] * each for name, each in losses.items())
    return Below(max(bounds)) if not loss and max(bounds, default=0) > 0 else loss


def unmet_causes(result: Assessment) -> list[str]:
    """A warning where a cause that counts as 0 could outweigh all the others."""
    for each in result.dynamic.simulations:
        if 0 < result.subject_probability < each.unseen_below:
            causes = [
                name
                for name in each.unseen
                if result.subject in resting_on(result.model, [name])[result.subject_is_outcome]
            ]
            if causes:
                return [
                    f"That counts {named(causes)} as 0, which no simulated history met and which "
                    f"could add up to {number(each.unseen_below)}."
                ]
    return []


def unmet_losses(result: Assessment) -> list[str]:
    costs = {
        name: bound * loss
        for name, bound in _bounds(result).items()
        if (loss := result.model.losses.get(name, 0)) > 0 and not result.outcomes[name]
    }
    if not costs:
        return []
    return [
        f"No simulated history met {named(costs)}, which could add up to "
        f"{number(max(costs.values()))} to the expected loss."
    ]


def _bounds(result: Assessment) -> dict[str, float]:
    bounds: dict[str, float] = {}
    for each in result.dynamic.simulations:
        for name in dict.fromkeys(each.unseen):
            bounds[name] = min(1.0, bounds.get(name, 0) + each.unseen_below)
    return bounds
