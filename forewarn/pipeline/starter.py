"""A first config and risk model, written for a user's own export."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from importlib import resources
from pathlib import Path

from forewarn.datasets.files import is_url, shown
from forewarn.datasets.plant import PlantData
from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules, format_duration
from forewarn.datasets.summary import Inspection, TagSummary, inspect_plant
from forewarn.errors import InputError
from forewarn.outputs import whole_folder

_CONFIG, _RISK, _SCHEMA = "forewarn.yaml", "risk.yaml", "risk.schema.json"
_HORIZON_ROWS = 10
_MOST_LISTED = 200

_CONFIG_TEXT = """\
# Train with: forewarn train config={config}
# A key=value on the command line overrides this file. `forewarn train --help` lists every key.

data:
{data}

# A deviation is a watched tag outside its limits, [LOW, HIGH]. null leaves a side open.
# Take the # off the tags to watch, and replace their numbers with your alarm or trip limits:
# those shown are only the range in this export. With none, the key tags are watched at ±4σ.
watch:
{watch}

horizon: {horizon}  # how far ahead to warn: a number of rows, or a duration such as 30min
risk: {risk}  # delete this line to get warnings without outcomes and losses
name: {name}  # of the registered model
out: {out}  # the folder for model/, metrics.json and report.html
seed: 0
"""

_RISK_TEXT = """\
# yaml-language-server: $schema={schema}
#
# A starter risk model. THE BARRIERS, PROBABILITIES AND LOSSES ARE MADE UP: replace them with
# those of your hazard study before you act on a result. Check it with: forewarn analyze risk=FILE
format: 1
name: {name}

events:
  # In scoring, this takes each row's chance that a watched tag leaves its limits within the
  # horizon. `signal: p_deviation_TAG` follows one tag. `probability` serves `analyze` alone.
  deviation: {{signal: p_deviation, probability: 0.05, label: A watched tag leaves its limits}}

  # The chance that each barrier fails when it is called on.
  operator: {{probability: 0.1, label: The operator does not correct it in time}}
  trip_sensor: {{probability: 0.005, label: The trip's sensor fails}}
  trip_valve: {{probability: 0.01, label: The trip's valve sticks}}
  relief: {{probability: 0.01, label: The relief valve does not open}}

gates:
  trip: {{or: [trip_sensor, trip_valve]}}
  release: {{and: [deviation, operator, trip, relief]}}
top: release

# The first rule that matches wins. A barrier that is false has worked.
outcomes:
  - {{name: normal, when: {{deviation: false}}}}
  - {{name: corrected, when: {{operator: false}}, loss: 1000}}
  - {{name: shutdown, when: {{trip: false}}, loss: 50000}}
  - {{name: venting, when: {{relief: false}}, loss: 250000}}
  - {{name: loss_of_containment, loss: 10000000}}
"""


@dataclass(frozen=True, eq=False)
class Starter:
    config: Path
    risk: Path
    inspection: Inspection


def write_starter(source: str, out: Path, rules: ReadingRules) -> Starter:
    for path in (out / _CONFIG, out / _RISK):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path}: it exists already. Move it, or give another folder as out=.")
    inspection = inspect_plant(read_plant(source, rules))
    # Paths in a config count from where `train` is run, which is known only for this folder.
    here = out.resolve() == Path.cwd()
    folder = Path() if here else out.resolve()
    data = shown(source) if is_url(source) or here else str(Path(source).expanduser().resolve())
    name = re.sub(r"[^A-Za-z0-9]+", "-", Path(shown(source)).name.split(".")[0]).strip("-")
    config = _CONFIG_TEXT.format(
        config=_CONFIG,
        data="\n".join(_data_lines(data, rules, inspection)),
        watch="\n".join(_watch_lines(inspection.tags)),
        horizon=_horizon(inspection.plant),
        risk=_yaml(str(folder / _RISK)),
        name=_yaml(name or "plant"),
        out=_yaml(str(folder / "run")),
    )
    title = f"Starter model for {name or 'a plant'}, with made-up numbers"
    risk = _RISK_TEXT.format(schema=_SCHEMA, name=_yaml(title))
    with whole_folder(out) as draft:
        (draft / _CONFIG).write_text(config, encoding="utf-8", errors="replace")
        (draft / _RISK).write_text(risk, encoding="utf-8")
        if not (out / _SCHEMA).exists():
            schema = resources.files("forewarn.risk.files") / "schema.json"
            (draft / _SCHEMA).write_bytes(schema.read_bytes())
    return Starter(out / _CONFIG, out / _RISK, inspection)


def _data_lines(path: str, rules: ReadingRules, inspection: Inspection) -> Iterator[str]:
    yield f"  path: {_yaml(path)}"
    for key in fields(ReadingRules):
        if value := getattr(rules, key.name):
            yield f"  {key.name}: {_yaml(value)}"
    if rules.label is None:
        yield "  # label: COLUMN  # fault names, where 0, empty or `normal` is normal operation"
    if not rules.ignore:
        idle = tuple(tag.name for tag in inspection.tags if tag.constant or not tag.recorded)
        reason = "these never move" if idle else "columns to leave out"
        yield f"  # ignore: {_yaml(idle or ('COLUMN',))}  # {reason}"


def _watch_lines(tags: tuple[TagSummary, ...]) -> Iterator[str]:
    moving = [tag for tag in tags if tag.high > tag.low and not tag.switch]
    for tag in moving[:_MOST_LISTED]:
        # Enough digits to tell the two limits apart.
        size = max(abs(tag.low), abs(tag.high)) / (tag.high - tag.low)
        digits = 3 + math.ceil(math.log10(size))
        low, high, median = (
            f"{float(f'{x:.{digits}g}'):.15g}" for x in (tag.low, tag.high, tag.median)
        )
        yield f"  # {_yaml(tag.name)}: [{low}, {high}]  # usually {median} {tag.unit}".rstrip()
    if len(moving) > _MOST_LISTED:
        yield f"  # and {len(moving) - _MOST_LISTED:,} more, which `forewarn inspect` lists"


def _horizon(plant: PlantData) -> str:
    if plant.step is None:
        return str(_HORIZON_ROWS)
    return format_duration(_HORIZON_ROWS * plant.step).replace(" ", "")


def _yaml(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, str) and re.fullmatch(r"(?!null$)\w([\w./ -]*\w)?", value):
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
