"""Files of the first release keep their meaning. Each value is worked out by hand."""

from math import exp, log, pi

import numpy as np
import pytest
import yaml
from scipy.stats import norm

from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from forewarn.risk.files.yaml_writer import to_yaml
from tests.engines.dynamic.asking import ask
from tests.paths import STORED
from tests.risk.files.schema import SCHEMA

FILES = sorted(STORED.glob("risk_format_1*.yaml"))
FAILED = 1 - exp(-1)


def stored(part):
    return read_risk(STORED / f"risk_format_1_{part}.yaml")


def mappings(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for child in value if isinstance(value, list) else ():
        yield from mappings(child)


def test_between_them_they_use_every_key():
    keys = {key for each in mappings(SCHEMA) for key in each.get("properties", ())}
    documents = [yaml.safe_load(path.read_text()) for path in FILES]
    assert keys - {key for each in mappings(documents) for key in each} == set()


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_nothing_is_lost_in_writing_one_again(path):
    model = read_risk(path)
    assert parse_yaml(to_yaml(model).text) == model


def test_time():
    expected = {
        "tested": 1 - exp(-0.05),
        "counted": 1 - 1.25**-5,
        "barrier": 0.15,
        "by_dempster": (0.065 + 0.01 / 2) / 0.745,
        "by_yager": (0.065 + 0.33) / 2,
        "warm": 1 - exp(-1) * (1 + 2 * (1 - exp(-0.5))),
        "in_order": FAILED**2 / 2,
        "first": (1 - exp(-2)) / 2,
        "h": 1 - exp(-1) * (1 - FAILED / 2),
        "j": 1 - 2 * exp(-1),
        "k": (1 - exp(-2)) / 2,
    }
    found = ask(stored("time")).probability
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_slices():
    result = ask(stored("slices"))
    filtered = 0.6 * 0.8 / (0.6 * 0.8 + 0.4 * 0.1)
    assert result.probability["worn"] == pytest.approx(1 - 0.8 * (1 - filtered))
    assert result.outcomes["harm"] == pytest.approx(4 / 20)


def test_net():
    expected = {
        "cause": 0.3,
        "constant": FAILED,
        "ageing": 1 - exp(-0.25),
        "skewed": 0.5,
        "slow": 0.25,
        "chosen": 0.25,
        "was_paused": 1,
        "resumed": 1,
        "restarted": 0,
        "followed": 0.3,
    }
    assert ask(stored("net"), trials=40_000).probability == pytest.approx(expected, abs=0.01)


def test_domino():
    def gives_way(intercept, load):
        log_seconds = -1.128 * log(load) - 2.667e-5 * 1000 + 9.877
        return norm.cdf(intercept - 1.85 * log_seconds - 5)

    expected = {
        "leak": 0.5,
        "pump": 0.25,
        "source": 0.5,
        "near": 0.5 * 0.25 * gives_way(17, 25000 / (400 * pi)),
        "coated": 0.5 * 0.2 * gives_way(20, 30),  # the coating outlasts the fire
        "blasted": 0.5 * 0.5 * 0.4 * norm.cdf(-19 + 2.4 * log(30_000) - 5),
        "apart": 0.1,
    }
    assert ask(stored("domino"), trials=100_000).probability == pytest.approx(expected, rel=0.04)


def test_losses():
    loss = ask(stored("loss")).loss
    asset = 100 * exp((log(3) / norm.ppf(0.95)) ** 2 / 2)
    expected = {"production": 30, "asset": asset, "health": 20, "environment": 4, "other": 0.5}
    assert loss.by_category == pytest.approx(expected)
    assert loss.risk_level == "raised"


@pytest.mark.parametrize(
    ("tag", "at_8", "at_12"),
    [
        ("quadratic", 12, 12),
        ("truncated", 25, 25),
        ("quartic", 36, 52),
        ("normal", *[100 * (1 - exp(-0.5))] * 2),
        ("modified", *[100 * (1 - exp(-0.5)) / (1 - exp(-2))] * 2),
        ("beta", 100 * (1 - (0.5 * 1.25**2) ** 2), 100 * (1 - (1.5 * 0.75**2) ** 2)),
        ("gamma", 100 * (1 - 0.75**2 * exp(0.5)), 100 * (1 - 1.25**2 * exp(-0.5))),
        ("pieces", 20, 11),
    ],
)
def test_loss_functions(tag, at_8, at_12):
    function = stored("loss").loss_functions[tag]
    assert function(np.array([8, 10, 12])) == pytest.approx([at_8, 0, at_12])
    assert function.separate == (tag == "quadratic")
