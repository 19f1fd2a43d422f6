"""The job of fitting copulas to a plant's tags, and its files."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from forewarn.datasets.names import find_name
from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules, parse_duration
from forewarn.errors import InputError, did_you_mean
from forewarn.evaluation.report.dependence import dependence_page
from forewarn.evaluation.report.render import write_page
from forewarn.outputs import whole_folder, write_json
from forewarn.progress import log
from forewarn.risk.copulas import Clayton, Copula, Gumbel, Student
from forewarn.training.dependence.families import family_name
from forewarn.training.dependence.fit import CopulaFit
from forewarn.training.dependence.sides import TagLimits
from forewarn.training.dependence.tags import TagDependence, fit_tags

_MOST_TAGS = 20
_TOP = "all_out_of_limits"
_NO_RULES = ReadingRules()


def fit_dependence(
    history: str | Path | PlantData,
    tags: Sequence[str] = (),
    watch: Mapping[str, Sequence[float | None]] | None = None,
    *,
    window: int | str | None = None,
    rules: ReadingRules = _NO_RULES,
    seed: int = 0,
    out: str | Path | None = None,
) -> TagDependence:
    """Fit copulas to the `tags` and to those in `watch`, which maps a tag to (low, high).

    `window` is a number of rows or a duration. `out` receives dependence.yaml, result.json and
    report.html.
    """
    if seed < 0:
        raise InputError(f"seed={seed}: it must not be negative.")
    source = "the data" if isinstance(history, PlantData) else str(history)
    data = history if isinstance(history, PlantData) else read_plant(history, rules)
    limits = _limits(data, tags, watch or {}, source)
    result = fit_tags(data, limits, _window_rows(window, data, source), seed, source)
    for warning in data.warnings:
        log.warning("%s", warning)
    if out is not None:
        with whole_folder(out) as draft:
            write_outputs(result, source, draft)
    return result


def write_outputs(result: TagDependence, source: str, folder: Path) -> None:
    (folder / "dependence.yaml").write_text(as_yaml(result), encoding="utf-8")
    write_json(folder / "result.json", as_json(result))
    write_page(dependence_page(result, source), folder / "report.html")


def _limits(
    data: PlantData, tags: Sequence[str], watch: Mapping[str, Sequence[float | None]], source: str
) -> list[TagLimits]:
    limits = {}
    for name, pair in [*((tag, (None, None)) for tag in tags), *watch.items()]:
        tag = find_name(name, data.tags)
        if tag is None:
            raise InputError(f"{source}: there is no tag {name!r}.{did_you_mean(name, data.tags)}")
        if len(pair) != 2:
            raise InputError(f"watch: {name} needs [LOW,HIGH], with null for an open side.")
        limits[tag] = TagLimits(tag, *pair)
    if not 2 <= len(limits) <= _MOST_TAGS:
        raise InputError(
            f"Name from 2 to {_MOST_TAGS} different tags, not {len(limits)}: "
            "tags=[A,B] or watch={A:[LOW,HIGH],B:[LOW,HIGH]}."
        )
    return list(limits.values())


def _window_rows(window: int | str | None, data: PlantData, source: str) -> int | None:
    if window is None:
        return None
    if isinstance(window, int) or window.isdecimal():
        return int(window)
    try:
        duration = parse_duration(window)
    except InputError:
        raise InputError(
            f"window={window}: give a number of rows (500) or a duration (8h)."
        ) from None
    if data.step is None:
        raise InputError(f"{source}: the rows have no times, so give window= as a number of rows.")
    return round(float(duration / data.step))


def _parameters(copula: Copula) -> dict[str, Any]:
    if isinstance(copula, Clayton | Gumbel):
        return {"tau": copula.tau}
    matrix = [list(row) for row in copula.correlation]
    df = {"df": copula.df} if isinstance(copula, Student) else {}
    return {"correlation": matrix[0][1] if len(matrix) == 2 else matrix} | df


def as_yaml(result: TagDependence) -> str:
    """The `dependence` block, inside a whole risk model where every tag has a probability."""
    copula, tags = result.dependence.copula, list(result.tags)
    document: dict[str, Any] = {}
    if all(each.limited for each in result.limits) and result.whole.crossing.all():
        shares = zip(result.limits, result.whole.crossing.tolist(), strict=True)
        top = _TOP
        while top in tags:
            top += "_"
        document = {
            "format": 1,
            "name": "Limit crossings in one row",
            "events": {each.tag: {"probability": p, "label": each.event} for each, p in shares},
            "gates": {top: {"and": list(tags)}},
            "top": top,
        }
    document["dependence"] = [{"copula": family_name(copula), "nodes": tags} | _parameters(copula)]
    meanings = "; ".join(each.event for each in result.limits)
    remarks = [f"The copula holds for nodes that are true when: {meanings}.", *result.notes]
    comments = "".join(f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, 96))
    body = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return comments + body


def as_json(result: TagDependence) -> dict[str, Any]:
    windows = [
        {"run": window.run, "start": window.start} | (_fit_json(window.fit) if window.fit else {})
        for window in result.windows
    ]
    return {
        "tags": result.tags,
        "events": [each.event for each in result.limits],
        **_fit_json(result.whole),
        "windows": windows,
        "notes": result.notes,
    }


def _fit_json(fit: CopulaFit) -> dict[str, Any]:
    joint = {
        "probability": fit.chosen.joint,
        "interval": fit.joint_interval,
        "observed": fit.observed_joint,
        "independent": fit.independent_joint,
    }
    return {
        "copula": fit.chosen.name,
        "rows": fit.rows,
        "independent_rows": fit.independent_rows,
        "tau": fit.tau,
        "tau_interval": fit.tau_interval,
        "joint": None if fit.chosen.joint is None else joint,
        "families": {
            each.name: _parameters(each.copula)
            | {"log_likelihood": each.log_likelihood, "support": each.support, "joint": each.joint}
            for each in fit.families
        },
    }
