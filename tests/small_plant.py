"""A three-tag plant with a known risk model, small enough to train on in a second or two."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

TAGS = ["Kühler (°C)", "FI-101.PV", "=level"]
WATCH = "watch={Kühler (°C):[null,52]}"
QUICK = ["forecaster.epochs=4", "forecaster.width=8", "device=cpu"]

# Given a deviation: contained 0.9, released 0.1 × 0.8, fire 0.1 × 0.2.
RISK = """\
format: 1
name: Small plant
events:
  upset: {signal: p_deviation, probability: 0.01}
  trip_fails: 0.1
  ignition: 0.2
outcomes:
  - {name: quiet, when: {upset: false}}
  - {name: contained, when: {trip_fails: false}, loss: 1000}
  - {name: fire, when: {ignition: true}, loss: 1000000}
  - {name: release, loss: 50000}
"""
LOSS_GIVEN_DEVIATION = 0.9 * 1000 + 0.02 * 1_000_000 + 0.08 * 50_000


def history(rows=900, seed=0, start="2025-01-01", flow=100.0):
    """A slow disturbance moves the flow at once, and the temperature three rows later."""
    noise = np.random.default_rng(seed).normal(size=(4, rows + 3))
    disturbance = lfilter([0.44], [1, -0.9], noise[0])
    values = [
        50 + 1.5 * disturbance[:-3] + 0.2 * noise[1, 3:],
        flow - 4 * disturbance[3:] + 0.5 * noise[2, 3:],
        60 + noise[3, 3:],
    ]
    frame = pd.DataFrame(dict(zip(TAGS, values, strict=True))).round(3)
    frame.insert(0, "time", pd.date_range(start, periods=rows, freq="1min"))
    return frame


def write_history(path, **settings):
    history(**settings).to_csv(path, index=False)
    return path


def assert_same_rows(found, expected):
    """Whatever the file format did to the columns' types."""
    assert list(found.columns) == list(expected.columns)
    for name in expected:
        if name == "time":
            assert list(pd.to_datetime(found[name])) == list(pd.to_datetime(expected[name]))
        elif name in ("run", "cause", "fault", "risk_level", "quality"):
            texts = [
                side[name].astype(object).fillna("").str.lstrip("'") for side in (found, expected)
            ]
            assert list(texts[0]) == list(texts[1]), name
        else:
            numbers = [side[name].astype(float) for side in (found, expected)]
            np.testing.assert_allclose(*numbers, rtol=1e-9, err_msg=name)
