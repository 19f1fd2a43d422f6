import json

import pytest
import yaml

from forewarn.errors import InputError
from forewarn.risk.files import read_risk, write_risk
from forewarn.risk.files.yaml_loss_functions import PARAMETERS
from forewarn.risk.files.yaml_losses import AMOUNT_KINDS
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.files.yaml_writer import to_yaml
from forewarn.risk.loss.amounts import CATEGORIES
from tests.paths import ROOT
from tests.risk.files.schema import SCHEMA, VALIDATOR, places, with_change

REACTOR = ROOT / "examples" / "reactor_loss.yaml"
SHAPES = """
events: {a: 0.1}
outcomes:
  - {name: gain, when: {a: false}, loss: -5}
  - {name: cost, loss: {sum: [1, {product: [2, {uniform: [1, 2]}]}]}}
loss_functions:
  A: {target: 1, shape: quartic, coefficients: [1, -0.5, 1], separate: true}
  B: {target: 1, shape: inverted_beta, range: [0, 4], points: [[2, 5], [3, 9]]}
  C: {target: 1, above: {from: 2, shape: inverted_gamma, maximum: 3, alpha: 2}}
  D: {target: 1, shape: modified_inverted_normal, points: [[2, 0], [3, 0], [4, 9]]}
"""
TEXTS = [SHAPES, REACTOR.read_text(), (ROOT / "examples" / "richmond_loss.yaml").read_text()]


@pytest.mark.parametrize("text", TEXTS, ids=["shapes", "reactor", "richmond"])
def test_a_model_is_written_back_whole_and_fits_the_schema(text):
    model = parse_yaml(text)
    written = to_yaml(model)
    again = parse_yaml(written.text)
    assert (again, again.notes, written.notes) == (model, model.notes, ())
    assert list(again.risk_levels) == list(model.risk_levels)
    assert not list(VALIDATOR.iter_errors(yaml.safe_load(written.text)))


def test_the_schema_has_the_keys_of_the_reader():
    definitions = SCHEMA["definitions"]
    keys = {"shape", "points", *(key for each in PARAMETERS.values() for key in each)}
    assert set(definitions["shape"]["properties"]) == set(definitions["shape_key"]["enum"]) == keys
    assert definitions["shape"]["properties"]["shape"]["enum"] == list(PARAMETERS)
    assert list(definitions["amount"]["anyOf"][1]["properties"]) == list(AMOUNT_KINDS)
    by_category = definitions["outcome"]["properties"]["loss"]["anyOf"][2]
    assert tuple(by_category["properties"]) == CATEGORIES


def test_a_damaged_model_is_refused_or_else_has_finite_losses():
    original = yaml.safe_load(to_yaml(parse_yaml(SHAPES)).text)
    for *parents, key in places(original):
        for change in ("delete", 0, -1, 1e-300, 1e29, 1e300, "word", [], {"odd": 1}):
            changed = with_change(original, parents, key, change)
            try:
                model = parse_yaml(json.dumps(changed))
            except InputError:
                continue
            for function in model.loss_functions.values():
                losses = function([-1e6, 0, 1, 2.5, 1e6])
                assert ((losses >= 0) & (losses < float("inf"))).all(), (parents, key, change)


@pytest.mark.parametrize("suffix", [".xml", ".bif"])
def test_other_formats_name_what_they_leave_out(tmp_path, suffix):
    model = read_risk(REACTOR)
    notes = " ".join(write_risk(model, tmp_path / f"risk{suffix}"))
    for named in ("of: shutdown, venting, rupture.", "loss functions of: TI-201", "levels: low"):
        assert named in notes
    if suffix == ".xml":
        assert read_risk(tmp_path / "risk.xml").losses == model.losses


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        ("{prodution: 1}", "Did you mean 'production'?"),
        ("{}", "give a number"),
        ("{asset: 1, uniform: [1, 2]}", "put 'uniform' under a category"),
        ("{asset: -1}", "a number between 0"),
        ("{uniform: [2, 1]}", "must rise"),
        ("{triangular: [1, 5, 2]}", "must rise"),
        ("{lognormal: [1, 0.5]}", "an error factor"),
        ("{uniform: [1, 2], sum: [1]}", "exactly one"),
        ("{sum: []}", "empty"),
        ("{product: [1e20, 1e20]}", "more than 1e+30"),
        ("{product: [{uniform: [1, 2]}, {sum: [{uniform: [1, 2]}]}]}", "only one factor"),
    ],
)
def test_a_bad_loss_is_refused_with_its_line(loss, message):
    assert message in refusal(f"outcomes:\n  - {{name: x, loss: {loss}}}")


SQUARE = "shape: quadratic, coefficient: 1"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("shape: inverted_norml", "Did you mean 'inverted_normal'?"),
        ("shape: inverted_normal, maximun: 1", "Did you mean 'maximum'?"),
        ("shape: quadratic, width: 1", "quadratic takes coefficient and points"),
        ("shape: inverted_normal, maximum: 1", "give width, or `points`"),
        ("shape: quartic, points: [[6, 1], [7, 2]]", "at least 3"),
        ("shape: quartic, coefficients: [1, 0, -0.5]", "falls as the tag moves on from 4,"),
        ("shape: quadratic, points: [[6, 0]]", "no point has a higher loss"),
        ("shape: quadratic, points: [6, 1]", "each point is [VALUE, LOSS]"),
        ("shape: inverted_beta, maximum: 1, alpha: 2", "needs `range"),
        ("shape: inverted_beta, maximum: 1, alpha: 2, range: [5, 9]", "with 5 between"),
        ("shape: inverted_gamma, maximum: 1, alpha: 1", "above 1"),
        ("shape: inverted_gamma, maximum: 1, alpha: 2, origin: 5", "`origin` below 5"),
        ("separate: true", "needs a `shape`"),
        (f"{SQUARE}, above: {{{SQUARE}}}", "put 'shape' under"),
        ("above: {shape: quadratic, points: [[4, 1]]}", "4 is outside this piece"),
        (f"above: {{from: 4, {SQUARE}}}", "wrong side"),
        (f"above: [{{{SQUARE}}}, {{{SQUARE}}}]", "needs `from`"),
        (f"below: [{{{SQUARE}}}, {{from: 6, {SQUARE}}}]", "further from the target"),
        (f"above: [{{{SQUARE}}}, {{from: 9, shape: quadratic, points: [[10, 3]]}}]", "no point"),
    ],
)
def test_a_bad_loss_function_is_refused_with_its_line(keys, message):
    assert message in refusal(f"loss_functions:\n  T: {{target: 5, {keys}}}")


@pytest.mark.parametrize(
    ("loss", "levels", "message"),
    [
        (", loss: 1", "{high: 5}", "starts at 0"),
        (", loss: 1", "{low: 0, high: 5, medium: 2}", "above the one before, 5"),
        (", loss: 1", "{low: 0, unknown: 5}", "Rename"),
        ("", "{low: 0}", "states no loss"),
    ],
)
def test_bad_levels_are_refused_with_their_line(loss, levels, message):
    assert message in refusal(f"outcomes: [{{name: x{loss}}}]\nrisk_levels: {levels}")


def refusal(text):
    with pytest.raises(InputError, match=r"plant\.yaml, line 3: ") as caught:
        parse_yaml(f"events: {{a: 0.1}}\n{text}", "plant.yaml")
    return str(caught.value)
