from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.files import read_risk, write_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.files.yaml_writer import to_yaml
from forewarn.risk.nets.formulas import parse_formula
from tests.paths import ROOT
from tests.risk.files.schema import VALIDATOR, places, refusal_of, with_change

NET = """\
events: {trip: 0.1, down: {marking: broken > 0}, ever: {reached: count >= 2, label: Twice}}
net:
  places: {working: 2, broken: 0, demand: {when: trip}}
  variables: {count: 0, ready: true}
  transitions:
    fails: {rate: 0.1 * working, from: working, to: broken, set: {count: count + 1}}
    mends: {uniform: [1, 2], from: [broken, broken], to: {working: 2}, memory: resume, speed: 2}
    acts: {weight: 2, priority: -1, from: demand, unless: broken, guard: ready}
    waits: {delay: 3}
    wears: {weibull: [2, 9]}
    slips: {lognormal: [2, 3]}
"""
LAYOUT = """\
events: {pump: 0.1}
domino:
  time_unit: min
  units:
    north: {volume: 10, at: [0, 0], primary: 0.5, radiates: 900, explodes: 0.2, label: North}
    south: {volume: 20, at: [0, -9], burns_for: 5, threshold: 9, probit: [9, -2],
            blast_probit: [-19, 2.4], blast_threshold: 5}
  heat: {south: {north: 20}}
  overpressure: {north: {south: 30}}
  barriers:
    deluge: {protects: [south], fails: {when: pump}, heat: 0.5, overpressure: 0.9, delay: 2}
"""
EXAMPLES = [
    (ROOT / "examples" / f"{name}.yaml").read_text(encoding="utf-8")
    for name in ("four_tanks", "tank_farm", "standby_net")
]


@pytest.mark.parametrize("text", [NET, LAYOUT, *EXAMPLES], ids=range(5))
def test_what_is_written_reads_back_and_fits_the_schema(text):
    model = parse_yaml(text)
    written = to_yaml(model).text
    assert parse_yaml(written) == model
    assert not list(VALIDATOR.iter_errors(yaml.safe_load(written)))


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (NET, "0.1 * working", "0.1 * workng", "line 6.*'workng'.*Did you mean 'working'"),
        (NET, "from: working", "from: wroking", "line 6.*not a place. Did you mean 'working'"),
        (NET, "{count: count", "{broken: count", "line 6.*'broken' is not a variable"),
        (NET, "guard: ready", "gaurd: ready", "line 8.*Did you mean 'guard'"),
        (NET, "guard: ready", "guard: ready = 1", "line 8.*is not a formula"),
        (NET, "guard: ready", "guard: sqr(ready)", "line 8.*Did you mean 'sqrt'"),
        (NET, "guard: ready", "guard: min(ready, count)", "line 8.*quote"),
        (NET, "broken > 0", "brokn > 0", "line 1.*Did you mean 'broken'"),
        (NET, "when: trip", "when: tripp", "line 3.*Did you mean 'trip'"),
        (NET, "{delay: 3}", "{delay: 3, rate: 1}", "line 9.*both 'rate' and 'delay'"),
        (NET, "{delay: 3}", "{delay: 3, priority: 1}", "line 9.*does not go with `delay`"),
        (NET, "{delay: 3}", "{to: broken}", "line 9.*needs a `weight`"),
        (NET, "{delay: 3}", "{rate: -1e-3}", "line 9.*0 or more"),
        (NET, "[1, 2]", "[2, 1]", "line 7.*2 or more"),
        (NET, "count: 0", "count: 0, in: 0", "line 4.*reserved"),
        (NET, "count: 0", "count: 0, pump-1: 0", "line 4.*cannot refer to 'pump-1'"),
        (NET, "count: 0", "count: 0, broken: 0", "line 4.*duplicate"),
        (NET, NET.splitlines()[0], "events: {trip: 0.1}", "line 3.*no event looks at it"),
        (LAYOUT, "pump: 0.1", "pump: {marking: x}", "line 1.*to have a `net`"),
        (LAYOUT, "pump: 0.1", "pump: 0.1, north: 0.2", "line 1.*duplicate.*line 5"),
        (LAYOUT, "  time_unit: min\n", "", "line 3.*'time_unit' is missing"),
        (LAYOUT, "{north: 20}", "{nort: 20}", "line 8.*Did you mean 'north'"),
        (LAYOUT, "{north: 20}", "{south: 20}", "line 8.*cannot load itself"),
        (LAYOUT, "  heat: {south: {north: 20}}\n", "", "line 6.*radiates: 0"),
        (LAYOUT, "at: [0, -9]", "at: [0, 0]", "line 6.*same place as 'north'"),
        (LAYOUT, "at: [0, -9], ", "", "line 6.*needs a position"),
        (LAYOUT, "[9, -2]", "[9, 2]", "line 6.*slope must be below 0"),
        (LAYOUT, "blast_probit: [-19, 2.4], ", "", "line 6.*needs a `blast_probit`"),
        (LAYOUT, "  overpressure: {north: {south: 30}}\n", "", "line 5.*gives no blast"),
        (LAYOUT, "primary: 0.5, ", "", "no unit is `primary`"),
        (LAYOUT, "heat: 0.5", "heat: 50", "line 11.*between 0 and 1"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes_are_placed_and_named(text, old, new, message):
    assert text.count(old) == 1
    with pytest.raises(InputError, match=message):
        parse_yaml(text.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os')", "a.b", "a[0]", "'a'", "lambda: 1", "(a := 1)", "a ^ 2", "1j", ""),
        *("1e999", "9" * 400, "a # b", "exp(1, 2)", "min(1)", "exp(x=1)", "a is b", "\0"),
        *("(" * 500 + "1" + ")" * 500, "-" * 5000 + "1", "0 < (0 < a < 1) < 1"),
    ],
    ids=lambda text: repr(text[:20]),
)
def test_a_formula_holds_nothing_but_arithmetic(text):
    with pytest.raises(InputError):
        parse_formula(text)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text("ab1e.+-*/()<>=!, notrdmi'\\[{", max_size=12))
def test_any_text_is_refused_or_reads_back(text):
    with suppress(InputError):
        formula = parse_formula(text)
        assert parse_formula(formula.text) == formula


BEYOND_SCHEMA = (
    "is not a", "radiates", "position", "`primary`", "blast_probit", "no blast", "1 or more, and",
    "1.5 or more",
)  # fmt: skip


@pytest.mark.parametrize(("text", "section"), [(NET, "net"), (LAYOUT, "domino")], ids=range(2))
def test_the_schema_and_the_reader_judge_every_change_alike(text, section):
    original = yaml.safe_load(text)
    for *parents, key in places(original[section], (section,)):
        for change in ("delete", -1, 1.5, {"odd": 1}):
            changed = with_change(original, parents, key, change)
            refusal = refusal_of(changed)
            if not any(cause in refusal for cause in BEYOND_SCHEMA):
                is_valid = VALIDATOR.is_valid({section: changed[section]})
                assert is_valid == (not refusal), (parents, key, change, refusal)


@pytest.mark.parametrize("suffix", [".xml", ".bif"])
@pytest.mark.parametrize(("example", "key"), [("four_tanks", "domino"), ("standby_net", "net")])
def test_other_formats_refuse_them_by_name(tmp_path, suffix, example, key):
    with pytest.raises(UnsupportedError, match=f"cannot hold `{key}`"):
        write_risk(read_risk(ROOT / "examples" / f"{example}.yaml"), tmp_path / f"out{suffix}")
    assert not list(tmp_path.iterdir())
