"""`forewarn.dependence`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import yaml

from forewarn.api.arguments import (
    Data,
    Limits,
    PathLike,
    Reading,
    Span,
    checked,
    path_of,
    read_data,
    reading_rules,
    several,
    source_of,
)
from forewarn.api.result import Result
from forewarn.evaluation.report.dependence import dependence_page
from forewarn.evaluation.report.page import Page
from forewarn.outputs import strict_json, whole_folder
from forewarn.pipeline.dependence import as_json, as_yaml, fit_dependence, write_outputs
from forewarn.training.dependence.tags import TagDependence

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class _Fitted:
    result: TagDependence
    source: str


class Dependence(Result[_Fitted]):
    """Copulas fitted to a plant's tags."""

    @property
    def copula(self) -> str:
        """The family that fits best: gaussian, student, clayton or gumbel."""
        return self._found.result.whole.chosen.name

    @property
    def tau(self) -> "DataFrame":
        """Kendall's tau of each pair of tags, with each tag's bad side taken as low."""
        from pandas import DataFrame

        tags = list(self._found.result.tags)
        return DataFrame(self._found.result.whole.tau.copy(), tags, tags)

    @property
    def risk(self) -> dict[str, Any]:
        """What dependence.yaml holds. Where every tag has crossed a limit, `analyze` takes it."""
        return yaml.safe_load(as_yaml(self._found.result))

    @property
    def notes(self) -> tuple[str, ...]:
        return self._found.result.notes

    def to_dict(self) -> dict[str, Any]:
        """All that result.json holds."""
        return strict_json(as_json(self._found.result))

    def save(self, out: PathLike) -> None:
        """Write dependence.yaml, result.json and report.html to a folder."""
        with whole_folder(path_of(out, "out")) as draft:
            write_outputs(self._found.result, self._found.source, draft)

    def _page(self) -> Page:
        return dependence_page(self._found.result, self._found.source)

    def _gist(self) -> str:
        return f"{self.copula} over {', '.join(self._found.result.tags)}"


@dataclass(frozen=True)
class _Settings:
    tags: tuple[str, ...]
    watch: Mapping[str, tuple[float | None, ...]]
    window: int | str | None
    seed: int


def dependence(
    data: Data,
    *,
    tags: Sequence[str] = (),
    watch: Limits | None = None,
    window: Span | None = None,
    seed: int = 0,
    **reading: Unpack[Reading],
) -> Dependence:
    """Fit copulas to the `tags` and to those in `watch`, which maps a tag to (low, high).

    With a `window` of rows or of time, each window is fitted too.
    """
    keys = {"tags": several(tags), "watch": watch or {}, "window": window, "seed": seed}
    settings = checked(_Settings, keys)
    plant = read_data(data, reading_rules(reading))
    result = fit_dependence(
        plant, settings.tags, settings.watch, window=settings.window, seed=settings.seed
    )
    return Dependence(_Fitted(result, source_of(data)))
