import jsonschema
import pytest
import yaml

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.files import read_risk, write_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from tests.risk.files.schema import SCHEMA

EVERYTHING = """
name: everything
mission_time: 4
step: 2
events:
  a: {rate: 1, test_interval: 3, first_test: 1, repair: 2, dormancy: 0}
  b: {weibull: [2, 3], dormancy: 0.5}
  c: {gamma: [2, 3], time: 1, dormancy: 0.1}
  d: {experts: [[0.1, 0.2]], rule: dempster}
  e: {previous: f, initially: 0.3}
gates: {f: {priority_and: [a, b]}, g: {priority_or: [a, b]}, h: {spare: [a, b]}}
dynamics:
  - {trigger: f, fails: [c, d], probability: 0.5}
  - {trigger: a, fails: [b]}
  - {sequence: [a, g]}
  - {exclusive: [a, b]}
evidence: [{time: 2, seen: {a: false, f: true}}]
precursors: {2024: {c: 1, exposure: 0.5}, "007": {c: 0, exposure: 1}}
"""
BASE = "mission_time: 1\nevents: {a: {rate: 1}, b: 0.1}\ngates: {g: {or: [a]}}\n"


def test_every_key_round_trips_and_is_in_the_schema(tmp_path):
    model, path = parse_yaml(EVERYTHING), tmp_path / "again.yaml"
    write_risk(model, path)
    assert read_risk(path) == model
    jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)


@pytest.mark.parametrize("suffix", [".xml", ".bif"])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        (BASE.replace("or:", "spare:"), "'g' is a Spare gate"),
        (BASE + "dynamics: [{sequence: [a, b]}]", "`dynamics`"),
        (BASE + "step: 1", "`step`"),
        ("events: {a: {beta: [1, 1]}}\nprecursors: {1: {a: 0, a demands: 1}}", "`precursors`"),
    ],
)
def test_other_formats_refuse_by_name(tmp_path, suffix, text, name):
    with pytest.raises(UnsupportedError, match=name):
        write_risk(parse_yaml(text), tmp_path / f"model{suffix}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BASE + "dynamics: [{trigger: a, fails: [g]}]", "not a basic event"),
        (BASE + "dynamics: [{trigger: a, fails: [a]}]", "its own trigger"),
        (BASE + "dynamics: [{sequence: [a]}]", "at least two"),
        (BASE + "dynamics: [{sequence: [a, b], trigger: a}]", "unknown key 'trigger'"),
        (BASE + "evidence: [{time: 1, seen: {a: true}}]", "`step`"),
        (BASE + "step: 2\nevidence: [{time: 1, seen: {a: true}}]", "not a multiple"),
        (BASE + "step: 1\nevidence: [{time: 1, seen: {}}, {time: 1, seen: {}}]", "twice"),
        ("events: {a: {previous: a}}", "`step`"),
        ("step: 1\nevents: {a: 0.1, b: {previous: a, initially: 0.2}}", "Remove `initially`"),
        ("step: 1\nevents: {a: {previous: a}, b: {previous: a, initially: 1}}", "already"),
        ("events: {a: {rate: 1, time: 1, first_test: 1}}", "needs a `test_interval`"),
        ("events: {a: {experts: [[1, 0], [0, 1]], rule: dempster}}", "contradict"),
    ],
)
def test_errors(text, cause):
    with pytest.raises(InputError, match=rf"^m.yaml, line \d: .*{cause}"):
        parse_yaml(text, "m.yaml")
