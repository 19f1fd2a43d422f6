import numpy as np
import pytest
from scipy import integrate, stats

from forewarn.engines.choice import EngineSettings
from forewarn.errors import InputError, UnsupportedError
from forewarn.models.predictions import Watch
from forewarn.models.responses import CircuitResponse
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.training import composition
from tests.small_plant import LOSS_GIVEN_DEVIATION, RISK

WATCH = [Watch("A", 0, 0, 1), Watch("B", 1, 0, 1)]
CHANCES = np.array([0, 1e-9, 3e-5, 0.0123, 0.3, 0.77, 0.99999, 1])
BOTH = """
events:
  a: {signal: p_deviation_A, probability: 0.1}
  b: %s
gates: {both: {and: [a, b]}}
top: both
"""
SECOND_SIGNAL = "{signal: p_deviation_B, probability: 0.1}"
COUPLED = "dependence: [{copula: gaussian, nodes: [a, b], correlation: 0.6}]"


def compose(text):
    return composition.compose(parse_yaml(text), WATCH, EngineSettings(device="cpu"))


def columns(text, **signals):
    return compose(text).consequences.columns(signals, len(CHANCES))


def both_below(p, q, rho=0.6):
    """The Gaussian copula, by quadrature over the first variable."""
    if min(p, q) == 0 or max(p, q) == 1:
        return min(p, q)

    def density(x):
        return stats.norm.pdf(x) * stats.norm.cdf(
            (stats.norm.ppf(q) - rho * x) / np.sqrt(1 - rho**2)
        )

    return integrate.quad(density, -12, stats.norm.ppf(p), epsabs=0, epsrel=1e-9)[0]


def test_an_event_tree_matches_its_arithmetic():
    found = columns(RISK, p_deviation=CHANCES)
    np.testing.assert_allclose(found["p_fire"], 0.02 * CHANCES, rtol=1e-12)
    np.testing.assert_allclose(found["p_quiet"], 1 - CHANCES, rtol=1e-12)
    np.testing.assert_allclose(found["expected_loss"], LOSS_GIVEN_DEVIATION * CHANCES, rtol=1e-12)
    assert found["risk_level"].strings().tolist() == ["low"] * 4 + ["elevated"] + ["high"] * 3


def test_a_row_with_no_forecast_has_no_risk_figure_and_no_level():
    found = columns(RISK, p_deviation=np.full(len(CHANCES), np.nan))
    assert np.isnan(found["expected_loss"]).all()
    assert set(found["risk_level"].strings()) == {"unknown"}


def test_two_signals_multiply_and_the_user_is_told_so():
    found = columns(BOTH % SECOND_SIGNAL, p_deviation_A=CHANCES, p_deviation_B=CHANCES[::-1])
    np.testing.assert_allclose(found["p_both"], CHANCES * CHANCES[::-1], rtol=1e-12)
    assert any("as independent" in note for note in compose(BOTH % SECOND_SIGNAL).notes)


def test_a_signal_in_a_copula_follows_the_copula():
    found = columns(BOTH % "0.01" + COUPLED, p_deviation_A=CHANCES)
    np.testing.assert_allclose(found["p_both"], [both_below(p, 0.01) for p in CHANCES], rtol=2e-4)


def test_two_coupled_signals_go_through_the_exact_engine():
    text, others = BOTH % SECOND_SIGNAL + COUPLED, np.roll(CHANCES, 3)
    assert isinstance(compose(text).consequences.response, CircuitResponse)
    found = columns(text, p_deviation_A=CHANCES, p_deviation_B=others)
    np.testing.assert_allclose(found["p_both"], list(map(both_below, CHANCES, others)), rtol=1e-3)


def test_a_model_beyond_the_exact_engine_is_simulated_and_says_so(monkeypatch):
    def too_large(*_):
        raise UnsupportedError("too large.")

    monkeypatch.setattr(composition, "compile_targets", too_large)
    np.testing.assert_allclose(
        columns(RISK, p_deviation=CHANCES)["p_fire"], 0.02 * CHANCES, rtol=0.02
    )
    assert any("simulated" in note for note in compose(RISK).notes)
    with pytest.raises(UnsupportedError, match="outside `dependence`"):
        compose(BOTH % "0.01" + COUPLED)


def test_a_model_with_no_signal_never_claims_a_low_level():
    text = RISK.replace("{signal: p_deviation, probability: 0.01}", "0.5")
    assert any("no `signal` event" in note for note in compose(text).notes)
    assert set(columns(text)["risk_level"].strings()) == {"unknown"}
    np.testing.assert_allclose(columns(text)["p_fire"], 0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p_deviation,", "p_deviation_C,", "takes the signal 'p_deviation_C'"),
        ("name: fire", "name: deviation", "the column p_deviation is the forecast's"),
    ],
)
def test_a_model_that_does_not_fit_the_forecast_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        compose(RISK.replace(old, new))
