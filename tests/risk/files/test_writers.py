from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk, write_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.files.yaml_writer import to_yaml
from forewarn.risk.gates import And, AtLeast, NoisyOr, Or, Xor
from forewarn.risk.model import RiskModel
from tests.engines.random_models import COPULAS, random_model
from tests.paths import CASES, PUBLIC, STORED, needs_public
from tests.risk.files.scram import needs_scram, scram

EVERY_KIND = read_risk(STORED / "risk_format_1.yaml")
MANY = {f"e{i}": Fixed(1.23456789012e-9 if i == 0 else i / 40) for i in range(20)}
WIDE = RiskModel(
    "wide",
    MANY,
    {
        "any": Or(tuple(MANY)),
        "all": And(tuple(MANY)),
        "odd": Xor(tuple(MANY)),
        "one": AtLeast(tuple(MANY)[:9], 1),
        "three": AtLeast(tuple(MANY)[:10], 3),
        "nine": AtLeast(tuple(MANY)[:9], 9),
        "noisy": NoisyOr(tuple(MANY)[:9], (0.5,) * 9, 0.01),
    },
)
INDEPENDENT = [replace(EVERY_KIND, dependence=()), WIDE, *map(random_model, range(4))]


def solved(model):
    result = analyze(model, AnalysisSettings(studies=()))
    return {**result.probability, **result.outcomes}


@pytest.mark.parametrize(
    "model",
    [
        EVERY_KIND,
        *map(read_risk, sorted(CASES.glob("*.yaml"))),
        *(random_model(1, c) for c in COPULAS),
    ],
    ids=lambda model: model.name,
)
def test_yaml_reads_back_the_same(model, tmp_path):
    assert write_risk(model, tmp_path / "m.yaml") == ()
    assert read_risk(tmp_path / "m.yaml") == model


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.text("aN0:#-,[]{}&*!|>'\"%@?~<. é泵", min_size=1).map(str.strip).filter(bool),
    st.text().map(str.strip),
)
def test_any_name_and_label_survive_yaml(name, label):
    labels = {name: label} if label else {}
    model = RiskModel("m", {name: Fixed(0.5)}, {"g": Or((name,))}, name, labels=labels)
    assert parse_yaml(to_yaml(model).text) == model


@pytest.mark.parametrize("model", INDEPENDENT, ids=lambda model: model.name)
def test_open_psa_reads_back_with_the_same_answers(model, tmp_path):
    write_risk(model, tmp_path / "m.xml")
    again = read_risk(tmp_path / "m.xml")
    expected, found = solved(model), solved(again)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-12, abs=0)
    assert (again.losses, again.mission_time) == (model.losses, model.mission_time)
    assert model.top in (again.top, None)


@needs_scram
@pytest.mark.parametrize("model", INDEPENDENT, ids=lambda model: model.name)
def test_scram_gets_our_answers_from_our_export(model, tmp_path):
    write_risk(model, tmp_path / "m.xml")
    ours, theirs = solved(model), scram(tmp_path / "m.xml")
    shared = ours.keys() & theirs.keys()
    assert shared >= ({rule.name for rule in model.outcomes} or set(model.roots))
    assert {n: theirs[n] for n in shared} == pytest.approx({n: ours[n] for n in shared}, rel=1e-5)


@needs_public
@needs_scram
@pytest.mark.parametrize(
    "name", ["HIPPS/HIPPS", "SmallTree/SmallTree", "core/mgl_ccf", "EventTrees/attack"]
)
def test_imported_models_export_again(name, tmp_path):
    model = read_risk(PUBLIC / "mef" / f"{name}.xml")
    write_risk(model, tmp_path / "m.xml")
    write_risk(model, tmp_path / "m.yaml")
    expected, theirs = solved(model), scram(tmp_path / "m.xml")
    for key in [rule.name for rule in model.outcomes] or [model.top]:
        assert theirs[key] == pytest.approx(expected[key], rel=1e-5)
    assert solved(read_risk(tmp_path / "m.yaml")) == pytest.approx(expected)


@pytest.mark.parametrize("model", INDEPENDENT, ids=lambda model: model.name)
def test_pyagrum_gets_our_answers_from_our_bif(model, tmp_path):
    gum = pytest.importorskip("pyagrum")
    write_risk(model, tmp_path / "m.bif")
    network = gum.loadBN(str(tmp_path / "m.bif"))
    inference = gum.LazyPropagation(network)
    inference.setNumberOfThreads(1)
    for name, expected in solved(model).items():
        # pyAgrum reads BIF in single precision.
        assert inference.posterior(name)[1] == pytest.approx(expected, rel=1e-5, abs=1e-30)


def test_bif_keeps_every_digit(tmp_path):
    write_risk(WIDE, tmp_path / "m.bif")
    assert "1.23456789012e-09;" in (tmp_path / "m.bif").read_text()


@pytest.mark.parametrize("suffix", ["xml", "bif"])
def test_what_a_format_cannot_hold_is_refused_or_said(suffix, tmp_path):
    with pytest.raises(UnsupportedError, match="cannot hold `dependence`"):
        write_risk(EVERY_KIND, tmp_path / f"m.{suffix}")
    assert not list(tmp_path.iterdir())
    notes = write_risk(
        parse_yaml("events: {P-101.A: {experts: [[0.1, 0.8]]}}"), tmp_path / f"m.{suffix}"
    )
    assert "P-101.A as P_101_A" in notes[0]
    assert "only the point probability of: P-101.A" in notes[1]


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.yaml, \.xml or \.bif"):
        write_risk(WIDE, tmp_path / "m.doc")
