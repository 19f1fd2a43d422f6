"""Python arguments as the settings and the data that the commands have."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar

import numpy as np

from forewarn.datasets.plant import PlantData
from forewarn.datasets.rules import ReadingRules, format_duration
from forewarn.errors import InputError, did_you_mean
from forewarn.pipeline.typed_settings import validated
from forewarn.risk.model import RiskModel
from forewarn.wording import listed

if TYPE_CHECKING:
    from pandas import DataFrame

Settings = TypeVar("Settings")

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = (
    "DataFrame | Sequence[DataFrame] | Mapping[str, DataFrame] | PathLike | Sequence[PathLike]"
)
Risk: TypeAlias = PathLike | Sequence[PathLike] | Mapping[str, Any]
Limits: TypeAlias = Mapping[str, Sequence[float | None]]
Span: TypeAlias = int | str | timedelta

FRAME = "frame"


class Reading(TypedDict, total=False):
    """The `data.KEY` keys of the commands."""

    label: str | None
    ignore: Sequence[str]
    time: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    step: str | timedelta | None
    sheet: str | None
    encoding: str | None
    missing: Sequence[float]


def checked(kind: type[Settings], keys: Mapping[str, Any], section: str = "") -> Settings:
    """The settings, with the checks and the messages of the command line."""
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    for key in keys:
        if key not in known:
            raise InputError(f"There is no key {section + key!r}.{did_you_mean(key, known)}")
    return validated("", kind, {key: _plain(value) for key, value in keys.items()})


def reading_rules(reading: Reading) -> ReadingRules:
    lists = {key: several(reading.get(key, ())) for key in ("ignore", "missing")}
    return checked(ReadingRules, {**reading, **lists})


def several(value: Any) -> Any:
    """One name is a list of one, and never a list of its letters."""
    return [value] if isinstance(value, str | os.PathLike | int | float) else value


def path_of(value: Any, key: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{key}: a path is needed, and this is of type {type(value).__name__}.")
    return os.fspath(value)


def frames_in(data: Data) -> dict[str, Any] | None:
    """Each run's DataFrame by its name, or None where the data is in files."""
    runs = several(data)
    if isinstance(runs, Mapping):
        named = {str(name): frame for name, frame in runs.items()}
    elif not isinstance(runs, Sequence):
        return {FRAME: runs}
    elif runs and all(isinstance(each, str | os.PathLike) for each in runs):
        return None
    else:
        named = {f"{FRAME} {number}": frame for number, frame in enumerate(runs, 1)}
    if not named:
        raise InputError("data: it holds no DataFrame and no path.")
    return named


def paths_in(value: Any, key: str) -> list[str]:
    paths = several(value)
    return [path_of(each, key) for each in (paths if isinstance(paths, Sequence) else [paths])]


def source_of(data: Data) -> str:
    """The data's name in messages and reports."""
    from forewarn.datasets.files import shown

    return listed(list(frames_in(data) or map(shown, paths_in(data, "data"))), 3)


def read_data(data: Data, rules: ReadingRules) -> PlantData:
    from forewarn.datasets import reading

    frames = frames_in(data)
    if frames is None:
        return reading.read_plant(paths_in(data, "data"), rules)
    return reading.read_frames(frames, rules)


def read_risk_model(
    risk: Risk,
    mission_time: float | None = None,
    times: Sequence[float] | None = None,
    precursors: PathLike | None = None,
) -> RiskModel:
    from forewarn.risk.files.precursor_table import read_precursor_file
    from forewarn.risk.files.study import read_study

    counts = None if precursors is None else Path(path_of(precursors, "precursors")).expanduser()
    if not isinstance(risk, Mapping):
        return read_study(paths_in(risk, "risk"), mission_time, times, counts)
    try:
        model = _from_mapping(risk, mission_time)
    except InputError:
        if mission_time is not None or not times:
            raise
        model = _from_mapping(risk, max(times))
    return replace(model, precursors=read_precursor_file(counts, model)) if counts else model


def _from_mapping(risk: Mapping[str, Any], mission_time: float | None) -> RiskModel:
    """By way of JSON, which is YAML, so that a mapping means just what a file does."""
    from forewarn.risk.files.yaml_reader import parse_yaml

    if mission_time is not None and not 0 <= mission_time < np.inf:
        raise InputError(f"mission_time={mission_time:g}: it must be 0 or more, and finite.")
    try:
        text = json.dumps(_plain(risk), ensure_ascii=False, indent=1)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"risk: it may hold names, numbers, lists and dicts. {error}.") from None
    try:
        return parse_yaml(text, "risk", mission_time)
    except InputError as error:
        # Nobody has seen the lines of this text, and the message names the key too.
        raise InputError(re.sub(r", line \d+| on line \d+", "", str(error))) from None


def _plain(value: Any) -> Any:
    if isinstance(value, timedelta | np.timedelta64):
        return format_duration(np.timedelta64(value, "us"))
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
