"""`forewarn analyze`."""

from dataclasses import dataclass
from pathlib import Path

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.engines.assessment import Assessment
from forewarn.evaluation.report.analysis import analysis_page
from forewarn.evaluation.report.analysis.unmet import with_bounds_shown
from forewarn.evaluation.report.formats import Below, number
from forewarn.evaluation.report.render import write_page
from forewarn.outputs import whole_folder, write_json
from forewarn.pipeline.cluster import cluster_executor
from forewarn.risk.files.study import read_study

_MOST_LINES = 20


@dataclass(frozen=True, kw_only=True)
class Settings(AnalysisSettings):
    risk: tuple[Path, ...]
    out: Path
    mission_time: float | None = None
    precursors: Path | None = None
    cluster: str | None = None


def run(settings: Settings) -> None:
    model = read_study(settings.risk, settings.mission_time, settings.times, settings.precursors)
    with whole_folder(settings.out) as draft, cluster_executor(settings.cluster) as executor:
        assessment = analyze(model, settings, executor)
        write_json(draft / "result.json", assessment.as_json())
        page = analysis_page(assessment)
        write_page(page, draft / "report.html")
    print(*page.answer, "", *_figures(with_bounds_shown(assessment)), "", sep="\n")
    print(f"Engine: {assessment.engine} ({assessment.method}), because {assessment.reason}.")
    for note in assessment.notes:
        print(f"Note: {note}")
    print(f"Wrote {settings.out / 'result.json'} and {settings.out / 'report.html'}")


def _figures(assessment: Assessment) -> list[str]:
    model = assessment.model
    nodes = [model.top] if model.top else [*model.roots] or [*model.events]
    rows = [
        (name, assessment.probability[name], assessment.stderr[name])
        for name in nodes
        if name in assessment.probability and (model.top or not model.outcomes)
    ]
    rows += [(n, p, assessment.outcome_stderr[n]) for n, p in assessment.outcomes.items()]
    shown, hidden = rows[:_MOST_LINES], len(rows[_MOST_LINES:])
    width = max((len(name) for name, _, _ in shown), default=0)
    lines = [f"  {name:<{width}}  {_with_error(value, error)}" for name, value, error in shown]
    return [*lines, f"  and {hidden:,} more"] if hidden else lines


def _with_error(value: float, error: float) -> str:
    if isinstance(value, Below):
        return number(value)
    shows = error > 1e-7 * value
    return f"{value:.6g} ± {number(float(f'{error:.2g}'))}" if shows else f"{value:.6g}"
