import math

import pytest

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.errors import InputError
from forewarn.risk.copulas import Gaussian
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk, text
from forewarn.risk.files.yaml_reader import parse_yaml
from tests.paths import STORED

PLAIN = """\
format: 1
name: Réacteur
events:
  pump: 0.1
  valve: {probability: 0.2, label: Vanne à 90°}
gates:
  both: {and: [pump, valve]}
top: both
"""
START = "events: {a: 0.1, b: 0.2, c: 0.3}\n"


def test_the_first_release_of_format_1_keeps_its_meaning():
    result = analyze(read_risk(STORED / "risk_format_1.yaml"), AnalysisSettings(studies=()))
    assert result.probability == pytest.approx(
        {
            "bare": 0.01,
            "NO": 0.2,
            "prior": 0.1,
            "updated": 0.15,
            "spread": 0.001 * math.exp((math.log(3) / 1.6448536) ** 2 / 2),
            "running": 1 - math.exp(-0.1),
            "brief": 1 - math.exp(-0.01),
            "repaired": 0.2 * (1 - math.exp(-5)),
            "worn": 1 - math.exp(-0.25),
            "judged": (0.065 + 0.33) / 2,
            "live": 0.3,
            "all": 0.002,
            "any": 0.208,
            "odd": (1 - 0.98 * 0.6 * 0.4) / 2,
            "none": 0.792,
            "most": 0.002 + 0.003 + 0.06 - 2 * 0.0006,
            "noisy_any": 1 - 0.9 * 0.995 * 0.95,
            "noisy_all": 0.9 * 0.108 * 0.3,
            "tabled": 0.198 * 0.1 + 0.008 * 0.5 + 0.002,
            "house": 1,
        }
    )
    assert result.outcomes == pytest.approx({"harm": 0.0694, "scare": 0.1386, "safe": 0.792})
    assert result.expected_loss == pytest.approx(69.4 + 1.386)


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        PLAIN.replace("\n", "\r\n").encode(),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace("\n", " \t\n\t\n").encode(),
        PLAIN.replace("  ", "\u00a0\u00a0").replace(": ", ":\u00a0").encode(),
        f"---\n{PLAIN}---\n\x1a".encode(),
        PLAIN.replace("0.1", "'1E-1'").replace("0.2", ".20").encode(),
    ],
)
def test_files_as_editors_save_them(tmp_path, content):
    (path := tmp_path / "model.yaml").write_bytes(content)
    assert read_risk(path) == parse_yaml(PLAIN)


def test_names_stay_as_they_are_written():
    names = ["NO", "ON", "null", "007", "1.10", "1e3", "2024-01-01", "12:30", "泵"]
    model = parse_yaml("events:\n" + "".join(f"  {name}: 1e-4\n" for name in names) + "top: null")
    assert model.events == dict.fromkeys(names, Fixed(1e-4))
    assert model.top == "null"


def test_anchors_and_merges():
    model = parse_yaml("events:\n a: &p {rate: 1, time: 2}\n b: *p\n c: {<<: *p, time: 3}")
    assert [(event.rate, event.time) for event in model.events.values()] == [(1, 2), (1, 2), (1, 3)]


def test_tau_becomes_a_correlation_and_a_singular_matrix_is_valid():
    group = "dependence: [{copula: Gaussian, nodes: [a, b], tau: %s}]"
    assert parse_yaml(START + group % -1).dependence[0].copula == Gaussian(((1, -1), (-1, 1)))
    third = parse_yaml(START + group % 0.333333333333).dependence[0].copula
    assert third.correlation[0][1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("gate: {}", "unknown key 'gate'. Did you mean 'gates'"),
        ("format: 2", "reads format 1, not 2"),
        ("events: {}", "'events' is a duplicate: see line 1"),
        ("gates: {a: {not: b}}", "'a' is a duplicate"),
        ("gates: {both: {or: [a, b]}}\ntop: Both", "Did you mean 'both'"),
        ("gates:\n  g:\n    or:\n    - a\n    - d", "gates.g.or: 'd' is not an event or a gate"),
        ("gates: {g: {or: [a], and: [b]}}", "both 'and' and 'or'"),
        ("gates: {g: {OR: [a]}}", "Did you mean 'or'"),
        ("gates: {g: {or: []}}", "empty"),
        ("gates: {g: {or: [g]}}", "cycle: g → g"),
        ("gates: {g: {xor: [a, a]}}", "listed twice"),
        ("gates: {g: {at_least: 3, of: [a, b]}}", "between 1 and 2"),
        ("gates: {g: {at_least: 1.5, of: [a, b]}}", "whole number"),
        ("gates: {g: {given: [a, b], table: [0, 1]}}", "list of 4, and found 2"),
        ("gates: {g: {noisy_or: {a: 0,5}}}", "'5' is not an event"),
        ("gates:\n\tg: {not: a}", "tab"),
        ("gates: {g: {or: [a, b}}", "not valid YAML"),
        ("name: !!python/name:os.getcwd x", "tag .* is not supported"),
        ("name: &self [*self]", "no finished anchor"),
        ("outcomes: [{name: x}, {name: y}]", "can never match"),
        ("outcomes: [{name: x, when: {a: maybe}}]", "true or false"),
        ("outcomes: [{name: x, loss: 1,000}]", "no commas"),
        (
            "outcomes: [{name: x, when: {a: no}, loss: 1}, {name: x, loss: 2}]",
            "already has the loss",
        ),
        ("dependence: [{copula: frank, nodes: [a, b], tau: 0.5}]", "not one of gaussian"),
        ("dependence: [{copula: student, nodes: [a, b], tau: 0.5}]", "needs `df`"),
        ("dependence: [{copula: gumbel, nodes: [a, b], tau: 1}]", "below 1"),
        ("dependence: [{copula: gaussian, nodes: [a, b, c], correlation: -0.6}]", "down to -0.5"),
        ("dependence: [{copula: gaussian, nodes: [a, b], tau: [[1, 0.5], [0.4, 1]]}]", "symmetric"),
        ("dependence: [&g {copula: gumbel, nodes: [a, b], tau: 0}, *g]", "already in the group"),
        (
            "dependence: [{copula: gaussian, nodes: [a, b, c], "
            "correlation: [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]}]",
            "not positive semi-definite",
        ),
        ("---\nevents: {}", "second document"),
        ("name: " + "[" * 100_000, "limited to 32 levels"),
    ],
    ids=lambda value: value[:40],
)
def test_errors_give_the_line_and_the_cause(rest, message):
    line = 2 + rest.count("\n")
    with pytest.raises(InputError, match=rf"^m\.yaml, line {line}: .*{message}"):
        parse_yaml(START + rest, "m.yaml")


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("1.5", "between 0 and 1"),
        ("0,01", "decimal point"),
        ("5%", "5% is 0.05"),
        (".nan", "expected a probability"),
        ("true", "expected a probability"),
        ("", "found nothing"),
        ("{probability:0.1}", "space after the colon"),
        ("{rate: 0.1}", "mission_time"),
        ("{rate: 1e999, time: 1}", "expected a number"),
        ("{beta: [0, 1]}", "above 0"),
        ("{beta: [1, 1], observed: [3, 2]}", "3 failures cannot come from 2"),
        ("{lognormal: [0.1, 0.5]}", "error factor"),
        ("{experts: [[0.5, 0.54]]}", "1.04"),
        ("{signal: p_devation, probability: 0.1}", "Did you mean 'p_deviation'"),
        ("{probability: 0.1, repair: 1}", "unknown key 'repair'"),
    ],
)
def test_a_bad_event_is_named(event, message):
    with pytest.raises(InputError, match=rf"line 2: events\.pump.*{message}"):
        parse_yaml(f"events:\n  pump: {event}")


def test_aliases_cannot_multiply_without_limit():
    lines = [f"k{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 10)}]" for n in range(1, 12)]
    with pytest.raises(InputError, match="limited to 3,000,000 values"):
        parse_yaml("\n".join(["k0: &a0 x", *lines]))


def test_files_that_are_no_risk_model(tmp_path, monkeypatch):
    (tmp_path / "plant.yaml").write_text("# nothing\n")
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04\0\0\x81\x8d")
    (tmp_path / "large.yaml").write_text(PLAIN)
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    for name, message in {
        "plnat.yaml": "no such file. Did you mean 'plant.yaml'",
        "plant.yaml": "empty",
        "book.xlsx": "not a text file",
        "large.yaml": "MB at most",
        ".": "folder",
    }.items():
        with pytest.raises(InputError, match=message):
            read_risk(tmp_path / name)
