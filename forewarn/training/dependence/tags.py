"""The dependence among a plant's tags, over the whole history and window by window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.datasets.plant import PlantData, Run
from forewarn.errors import InputError
from forewarn.progress import progress_bar
from forewarn.risk.model import Dependence
from forewarn.training.dependence.fit import CopulaFit, fit_copulas
from forewarn.training.dependence.sides import TagLimits
from forewarn.wording import listed

_FEWEST_ROWS = 30
_MOST_WINDOWS = 200
_FEW_INDEPENDENT_ROWS = 50
_HEAVY_TIES = 0.1  # the share of rows that hold a tag's commonest value


@dataclass(frozen=True)
class Window:
    run: str
    start: str  # a time, or a row's number
    fit: CopulaFit | None  # None where too few rows are complete, or a tag stands still


@dataclass(frozen=True)
class TagDependence:
    limits: tuple[TagLimits, ...]
    whole: CopulaFit
    windows: tuple[Window, ...]
    notes: tuple[str, ...]

    @property
    def tags(self) -> tuple[str, ...]:
        return tuple(limits.tag for limits in self.limits)

    @property
    def dependence(self) -> Dependence:
        """For a risk model in which each node is its tag's `TagLimits.event`."""
        return Dependence(self.tags, self.whole.chosen.copula)


def fit_tags(
    data: PlantData, limits: Sequence[TagLimits], window: int | None, seed: int, source: str
) -> TagDependence:
    """`window` is in rows. Rows that lack any of the tags are left out."""
    data = data.select([each.tag for each in limits])
    limited = np.array([each.limited for each in limits])
    margins = np.vstack([_margins(run, limits) for run in data.runs])
    if obstacle := _obstacle(margins, limits):
        raise InputError(f"{source}: {obstacle}.")
    pieces = [] if window is None else _windows(data, window)
    generator = np.random.default_rng(seed)
    whole = fit_copulas(margins, limited, generator)
    windows = []
    with progress_bar("Fitting windows", len(pieces), "windows") as bar:
        for start, piece in pieces:
            part = _margins(piece, limits)
            fit = None if _obstacle(part, limits) else fit_copulas(part, limited, generator)
            windows.append(Window(piece.name, start, fit))
            bar.update()
    notes = [*_data_notes(margins, limits, len(data)), *_fit_notes(whole, limits)]
    if unfitted := sum(each.fit is None for each in windows):
        notes.append(f"Windows with too few complete rows, or a tag that stands still: {unfitted}.")
    return TagDependence(tuple(limits), whole, tuple(windows), tuple(notes))


def _margins(run: Run, limits: Sequence[TagLimits]) -> Floats:
    values = run.values[np.isfinite(run.values).all(axis=1)]
    return np.column_stack([each.margin(values[:, i]) for i, each in enumerate(limits)])


def _obstacle(margins: Floats, limits: Sequence[TagLimits]) -> str:
    if len(margins) < _FEWEST_ROWS:
        return f"{len(margins)} rows hold all of these tags, and {_FEWEST_ROWS} are needed"
    still = [each.tag for each, column in zip(limits, margins.T, strict=True) if not np.ptp(column)]
    return f"{listed(still)} never changes, so it has no dependence to fit" if still else ""


def _windows(data: PlantData, size: int) -> list[tuple[str, Run]]:
    if size < _FEWEST_ROWS:
        raise InputError(f"window: it holds {size} rows, and {_FEWEST_ROWS} are needed.")
    pieces = [
        (_place(run, row), run.rows(row, row + size))
        for run in data.runs
        for row in range(0, len(run), size)
    ]
    if len(pieces) > _MOST_WINDOWS:
        raise InputError(
            f"window: that makes {len(pieces):,} windows, and the most is {_MOST_WINDOWS}."
        )
    return pieces


def _place(run: Run, row: int) -> str:
    return f"row {row + 1}" if run.time is None else str(run.time[row].astype("datetime64[s]"))


def _data_notes(margins: Floats, limits: Sequence[TagLimits], rows: int) -> Iterator[str]:
    if len(margins) < rows:
        yield f"{rows - len(margins):,} of {rows:,} rows lack a tag, and were left out."
    if unlimited := [each.tag for each in limits if not each.limited]:
        yield (
            f"With no limit given, a node stands for its tag being low ({listed(unlimited)}). "
            "For a high limit use watch=, since the tails and the sign of tau then change."
        )
    for each, column in zip(limits, margins.T, strict=True):
        commonest = np.unique(column, return_counts=True)[1].max() / len(column)
        if commonest > _HEAVY_TIES:
            yield (
                f"{each.tag} holds one value in {commonest:.0%} of the rows. Tau allows for ties, "
                "but the choice of family and the joint probability are less sure."
            )


def _fit_notes(fit: CopulaFit, limits: Sequence[TagLimits]) -> Iterator[str]:
    if fit.mean_tau < 0:
        yield "Clayton and Gumbel were not fitted: they cannot express a negative (mean) tau."
    if fit.independent_rows < _FEW_INDEPENDENT_ROWS:
        yield (
            f"The tags move so slowly that the rows are worth about {fit.independent_rows:.0f} "
            "independent ones. The intervals are probably too narrow."
        )
    if never := [each.tag for each, share in zip(limits, fit.crossing, strict=True) if not share]:
        bound = -np.expm1(np.log(0.05) / fit.independent_rows)
        yield (
            f"No row is beyond the limits of {listed(never)}, so there is no joint probability to "
            f"give. That is not zero risk: this history bounds it only below {bound:.2g} (95%)."
        )
    if fit.understates:
        yield (
            f"The tags crossed together in {fit.observed_joint:.3g} of the rows, clearly more "
            "often than the copula says. It understates this risk: faults or changes of mode may "
            "follow another law than normal operation."
        )
    if fit.overstates:
        yield (
            f"The tags crossed together in {fit.observed_joint:.3g} of the rows, clearly less "
            "often than the copula says. It overstates this risk, and its interval assumes that "
            "the family has the right shape in this tail."
        )
