from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from forewarn.datasets.plant import PlantData, Run
from forewarn.engines.choice import EngineSettings
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.report.history.loss import loss_parts
from forewarn.evaluation.scored_history import ScoredHistory
from forewarn.models.chain import Chain
from forewarn.models.storage import read_model, write_model
from forewarn.models.tag_losses import Pricer, Prices, TagLoss
from forewarn.pipeline.model_folder import load_model
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.training.composition import compose
from forewarn.training.pricing import require_band
from tests.forecasting import HORIZON, LED_WATCH, led, led_fit
from tests.small_plant import LOSS_GIVEN_DEVIATION, RISK, TAGS, WATCH, assert_same_rows, history

LEVELS = "risk_levels: {calm: 0, uneasy: 5000, dire: 20000}\n"
GENTLE = "{target: 0, shape: inverted_normal, maximum: 10000, width: 2}"
SQUARE = "{target: 0.3, shape: quadratic, coefficient: 100}"
CLIFF = (
    "{target: 0, above: [{shape: modified_inverted_normal, points: [[2, 4000]]},"
    " {from: 2, shape: modified_inverted_normal, points: [[4.7, 410000]]}]}"
)
STEP = "{target: 0, above: {from: 2.5, shape: truncated_quadratic, maximum: 1e6, distance: 0.01}}"
RANGES = np.full(4, 50.0)
VALUES = led(400, seed=5)
VALUES[300:, :2] += np.linspace(0, 9, 100)[:, None]  # beyond the limit, and beyond experience
VALUES[200:204] = np.nan
# The midpoint rule on 1,000 slices of the forecaster's own band.
EDGES = np.linspace(-14, 14, 1001)
MASSES = np.diff([0, *expit(EDGES[1:-1]), 1])


def text(functions, risk=RISK):
    return f"{risk}{LEVELS}loss_functions: {{{functions}}}"


def composed(functions, risk=RISK, watch=LED_WATCH):
    return compose(parse_yaml(text(functions, risk)), watch, EngineSettings(device="cpu"))


@pytest.fixture(scope="module")
def forecaster():
    return led_fit("mlp").forecaster


@pytest.fixture(scope="module")
def band(forecaster):
    """The first tag's lowest and highest value, as (rows, slices)."""
    found = forecaster.extremes(VALUES, expit((EDGES[1:] + EDGES[:-1]) / 2))
    return found.lowest[:, 0], found.highest[:, 0]


def scored(forecaster, functions, values=VALUES):
    consequences = composed(functions).consequences
    forecast, prices = Pricer(forecaster, consequences.tag_losses, RANGES).forecast(values)
    columns = consequences.columns({"p_deviation": forecast.p_any}, len(values), prices)
    return columns | {"p_deviation": forecast.p_any}, prices, consequences.tag_losses[0].function


def sides(function, band):
    return function(np.minimum(band[0], function.target)), function(
        np.maximum(band[1], function.target)
    )


@pytest.mark.parametrize(
    ("function", "error"), [(GENTLE, 0.01), (SQUARE, 0.01), (CLIFF, 0.015), (STEP, 0.1)]
)
def test_the_integrals_match_fine_quadrature_of_the_band(forecaster, band, function, error):
    columns, prices, loss = scored(forecaster, f"t0: {function}")
    below, above = sides(loss, band)
    truth = (below + above) @ MASSES
    np.testing.assert_allclose(columns["expected_loss_t0"], truth, rtol=error, atol=1)
    assert columns["expected_loss_t0"].sum() == pytest.approx(truth.sum(), rel=0.005)
    beyond = np.minimum([below * (band[0] < -2), above * (band[1] > 2)], LOSS_GIVEN_DEVIATION)
    assert (abs(prices.shared[0] - beyond.sum(axis=0) @ MASSES) <= 0.03 * truth + 1).all()


@pytest.mark.parametrize("target", [-300, -1e5])
def test_a_forecast_that_is_narrow_beside_its_distance_from_the_target(forecaster, band, target):
    function = parse_yaml(text(f"t0: {SQUARE.replace('0.3', str(target))}")).loss_functions["t0"]
    _, prices = Pricer(forecaster, (TagLoss("t0", function, 0.0),), RANGES).forecast(VALUES)
    np.testing.assert_allclose(prices.expected[0], sum(sides(function, band)) @ MASSES, rtol=0.002)


def test_a_heavy_tail_cannot_blow_up_a_function_with_no_maximum(forecaster):
    residuals = 6 * forecaster.calibration.residuals
    heavy = replace(forecaster, calibration=replace(forecaster.calibration, residuals=residuals))
    losses, quiet = composed(f"t0: {SQUARE}").consequences.tag_losses, VALUES[:200]
    assert heavy.extremes(quiet, np.array([1 - 1e-5])).highest[:, 0].min() > 1000
    for width, farthest in ((7.0, 7 + 4), (1e9, 60)):
        prices = Pricer(heavy, losses, np.full(4, width)).forecast(quiet)[1]
        assert 0 < prices.expected.max() < 100 * farthest**2


def test_the_mean_loss_is_not_the_loss_of_the_mean(forecaster, band):
    columns, _, loss = scored(forecaster, f"t0: {CLIFF}")
    near = np.flatnonzero(abs(band[1] @ MASSES - 1.7) < 0.2)
    assert len(near)
    assert (columns["expected_loss_t0"][near] > 1.5 * loss(band[1] @ MASSES)[near]).all()


@pytest.mark.parametrize("function", [GENTLE, SQUARE, CLIFF])
def test_it_predicts_the_loss_that_comes_true(forecaster, function):
    values = led(40_000, seed=6)
    columns, _, loss = scored(forecaster, f"t0: {function}", values)
    coming = np.lib.stride_tricks.sliding_window_view(values[1:, 0], HORIZON)
    actual = sum(sides(loss, (coming.min(axis=1), coming.max(axis=1))))
    assert columns["expected_loss_t0"][:-HORIZON].mean() == pytest.approx(actual.mean(), rel=0.15)


@pytest.mark.parametrize("function", [GENTLE, CLIFF])
def test_a_certain_crossing_costs_the_larger_of_the_two_prices(forecaster, function):
    columns, _, _ = scored(forecaster, f"t0: {function}")
    own, total = columns["expected_loss_t0"], columns["expected_loss"]
    outcomes = LOSS_GIVEN_DEVIATION * columns["p_deviation"].astype(float)
    assert total[-1] == pytest.approx(max(own[-1], LOSS_GIVEN_DEVIATION), rel=0.02)
    assert (total >= np.maximum(own, outcomes) * (1 - 1e-6)).all()
    assert (total <= (own + outcomes) * (1 + 1e-6)).all()
    expected = np.array(["calm", "uneasy", "dire"])[(total >= 5000) * 1 + (total >= 20000)]
    assert columns["risk_level"].strings().tolist() == expected.tolist()


def test_a_separate_loss_adds_in_full(forecaster):
    columns, _, _ = scored(forecaster, f"t0: {GENTLE[:-1]}, separate: true}}")
    both = columns["expected_loss_t0"] + LOSS_GIVEN_DEVIATION * columns["p_deviation"]
    np.testing.assert_allclose(columns["expected_loss"], both, rtol=1e-6)


def test_tags_that_cross_together_share_one_accident():
    consequences = composed(f"t0: {CLIFF}, t2: {CLIFF}").consequences
    prices = Prices(np.array([[1e5], [2e5]]), np.full((2, 1), LOSS_GIVEN_DEVIATION))
    columns = consequences.columns({"p_deviation": np.ones(1)}, 1, prices)
    assert columns["expected_loss"] == pytest.approx([3e5])


def test_outcomes_cover_only_the_tags_that_start_them():
    def crossing_losses(risk):
        found = composed(f"t0: {GENTLE}, t2: {GENTLE}", risk).consequences.tag_losses
        return [each.crossing_loss for each in found]

    one_tag = RISK.replace("p_deviation", "p_deviation_t2")
    assert crossing_losses(one_tag) == pytest.approx([0, LOSS_GIVEN_DEVIATION])
    together = one_tag.replace(
        "ignition: 0.2", "ignition: {signal: p_deviation_t0, probability: 0}"
    )
    assert crossing_losses(together) == pytest.approx([0.1 * 950_000, 900 + 0.1 * 1e6])


def test_a_model_whose_only_loss_is_a_function_is_priced(forecaster):
    risk = "events: {upset: {signal: p_deviation, probability: 0.1}}\ntop: upset\n"
    consequences = composed(f"t2: {GENTLE}", risk).consequences
    forecast, prices = Pricer(forecaster, consequences.tag_losses, RANGES).forecast(VALUES)
    columns = consequences.columns({"p_deviation": forecast.p_any}, len(VALUES), prices)
    assert (columns["expected_loss"] > 0).all()
    np.testing.assert_array_equal(columns["expected_loss"], columns["expected_loss_t2"])


def test_a_price_has_the_same_bits_in_any_batch(forecaster):
    values, functions = led(2100, seed=7), f"t0: {CLIFF}, t2: {SQUARE}"
    pricer = Pricer(forecaster, composed(functions).consequences.tag_losses, RANGES)
    whole, back = pricer.forecast(values)[1], forecaster.lookback
    # Stopping at 1 or 2,049 leaves a block of one row.
    for start, stop in [(0, 1), (0, 2049), (777, 1500), (1999 - back, 2000)]:
        part, first = pricer.forecast(values[start:stop])[1], back * (start > 0)
        np.testing.assert_array_equal(
            part.expected[:, first:], whole.expected[:, start + first : stop]
        )
        np.testing.assert_array_equal(part.shared[:, first:], whole.shared[:, start + first : stop])


def test_a_chain_with_a_loss_function_is_stored_whole(trained, tmp_path):
    plain = load_model(trained.model, Chain)
    keys = "target: 50, shape: inverted_beta, range: [40, 56], points: [[51, 900], [53, 7000]]"
    function = f"{TAGS[0].upper()}: {{{keys}}}"
    chain = replace(
        plain, consequences=composed(function, watch=plain.forecaster.watch).consequences
    )
    write_model(chain, tmp_path)
    rows = history(300, seed=1)
    rows.loc[100:104, TAGS] = np.nan
    scores = read_model(tmp_path, Chain).predict(rows)
    assert_same_rows(scores, chain.predict(rows))
    own = scores[f"expected_loss_{TAGS[0]}"]
    assert list(np.flatnonzero(~(own > 0))) == [100, 101, 102, 103, 104]
    assert set(scores.risk_level[100:105]) == {"unknown"}
    np.testing.assert_array_equal(scores.p_fire, plain.predict(rows).p_fire)


def test_stated_levels_replace_the_default_ones():
    signals = {"p_deviation": np.array([0, 0.2, 0.21, 0.8, 0.81])}
    levels = composed("").consequences.columns(signals, 5)["risk_level"].strings()
    assert levels.tolist() == ["calm", "calm", "uneasy", "uneasy", "dire"]


def test_a_function_with_no_maximum_gets_a_caveat():
    assert any("no maximum" in note for note in composed(f"t0: {SQUARE}").notes)
    assert not composed(f"t0: {GENTLE}").notes


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        (f"t1: {GENTLE}", "'t1' is not a watched tag. Those are t0, t2"),
        (f"t0: {GENTLE}, T0: {GENTLE}", "named twice"),
        (f"t0: {GENTLE.replace('target: 0', 'target: 3')}", "outside the tag's limits"),
    ],
)
def test_a_function_that_does_not_fit_the_watch_is_refused(functions, message):
    with pytest.raises(InputError, match=message):
        composed(functions)


def test_loss_functions_need_levels_and_a_forecast_of_the_value():
    model = parse_yaml(text(f"t0: {GENTLE}"))
    with pytest.raises(InputError, match="needs `risk_levels`"):
        compose(replace(model, risk_levels={}), LED_WATCH, EngineSettings())
    for method in ("tan", "source_mlp"):
        with pytest.raises(UnsupportedError, match=f"forecaster={method} predicts only"):
            require_band(model, method)


def test_the_train_report_shows_how_the_parts_add_up(trained):
    plain = load_model(trained.model, Chain)
    function = f"{TAGS[0]}: {GENTLE.replace('target: 0', 'target: 50')}"
    consequences = composed(function, watch=plain.forecaster.watch).consequences
    rows = PlantData(tuple(TAGS), (Run("a", history(300, seed=1)[TAGS].to_numpy()),))
    shown = ScoredHistory.of(replace(plain, consequences=consequences), rows)
    outcomes, own, twice, total = (row[1] for row in loss_parts(shown)[1].rows)
    peak = shown.scores[0].take(np.array([shown.peak[1]]))
    assert outcomes == pytest.approx(LOSS_GIVEN_DEVIATION * peak["p_deviation"][0])
    assert (own, total) == (peak[f"expected_loss_{TAGS[0]}"][0], peak["expected_loss"][0])
    assert -min(own, outcomes) * (1 + 1e-9) <= twice < 0
    assert not loss_parts(ScoredHistory.of(plain, rows))


def test_train_refuses_a_forecaster_of_crossings_before_it_writes(
    trained, store, refusal, tmp_path
):
    risk = tmp_path / "risk.yaml"
    risk.write_text(text(f"{TAGS[0]}: {GENTLE}"))
    keys = f"data.path={trained.data}", f"risk={risk}", WATCH, f"out={tmp_path / 'out'}"
    assert "forecaster=tan predicts only" in refusal("train", *keys, "forecaster=tan")
    assert not (tmp_path / "out" / "model").exists()
