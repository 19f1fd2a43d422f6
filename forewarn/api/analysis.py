"""`forewarn.analyze`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from forewarn.api.arguments import (
    PathLike,
    Risk,
    checked,
    path_of,
    read_risk_model,
    several,
)
from forewarn.api.result import Result
from forewarn.engines import analysis
from forewarn.engines.assessment import Assessment
from forewarn.engines.devices import DeviceName
from forewarn.engines.studies.plan import Study
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.page import Page
from forewarn.evaluation.report.render import write_page
from forewarn.outputs import strict_json, whole_folder, write_json

if TYPE_CHECKING:
    from pandas import DataFrame


class Analysis(Result[Assessment]):
    """A quantified risk model. Its attributes are the main keys of result.json."""

    @property
    def top(self) -> str | None:
        return self._found.top

    @property
    def engine(self) -> str:
        return self._found.engine

    @property
    def probability(self) -> dict[str, float]:
        """Of each event and gate, given the evidence."""
        return dict(self._found.probability)

    @property
    def outcomes(self) -> dict[str, float]:
        return dict(self._found.outcomes)

    @property
    def stderr(self) -> dict[str, float]:
        """Of each node and outcome, and 0 where exact. If both have one name, the node's."""
        return {**self._found.outcome_stderr, **self._found.stderr}

    @property
    def expected_loss(self) -> float | None:
        """None where no outcome has a loss."""
        return self._found.expected_loss

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, left out or is worth a warning."""
        return self._found.notes

    def table(self, name: str = "probability") -> "DataFrame":
        """`probability`, `outcomes`, `bounds`, `profile`, or a study such as `importance`."""
        from pandas import DataFrame, Index

        dynamic = self._found.dynamic
        if name == "bounds" and dynamic.bounds:
            rows = [(*ends, dynamic.bet_ii[node]) for node, ends in dynamic.bounds.items()]
            names = Index(list(dynamic.bounds), name="name")
            return DataFrame(rows, names, ["belief", "plausibility", "bet_ii"])
        if name == "profile" and (profile := dynamic.profile):
            loss = {"expected_loss": profile.expected_loss} if profile.expected_loss else {}
            series = {**loss, **profile.outcomes, **profile.probability}
            return DataFrame(series, Index(profile.times, name="time"))
        return self._found.table(name)

    def to_dict(self) -> dict[str, Any]:
        """All that result.json holds."""
        return strict_json(self._found.as_json())

    def save(self, out: PathLike) -> None:
        """Write result.json and report.html to a folder."""
        with whole_folder(path_of(out, "out")) as draft:
            write_json(draft / "result.json", self._found.as_json())
            write_page(self._page(), draft / "report.html")

    def _page(self) -> Page:
        return analysis_page(self._found)

    def _gist(self) -> str:
        return f"P({self._found.subject}) = {self._found.subject_probability:.4g}, {self.engine}"


@dataclass(frozen=True)
class _Settings(analysis.AnalysisSettings):
    mission_time: float | None = None


def analyze(
    risk: Risk,
    *,
    given: Mapping[str, bool | str] | None = None,
    studies: Sequence[Study] | None = None,
    independent: bool = False,
    mission_time: float | None = None,
    times: Sequence[float] | None = None,
    precursors: PathLike | None = None,
    engine: Literal["auto", "exact", "simulate"] = "auto",
    trials: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    device: DeviceName = "auto",
    executor: Executor | None = None,
) -> Analysis:
    """Quantify a risk model: a file, several Open-PSA files, or a dict in the YAML format's shape.

    `given` holds evidence, such as `{"pump": False, "outcome": "fire"}`. The cheap `studies` run
    by default, and `[]` gives probabilities only. An `executor` shares out any simulation.
    """
    keys = {
        "given": {} if given is None else given,
        "studies": several(studies),
        "independent": independent,
        "mission_time": mission_time,
        "times": several(times),
        "engine": engine,
        "trials": trials,
        "precision": precision,
        "seed": seed,
        "device": device,
    }
    settings = checked(_Settings, keys)
    model = read_risk_model(risk, settings.mission_time, settings.times, precursors)
    return Analysis(analysis.analyze(model, settings, executor))
