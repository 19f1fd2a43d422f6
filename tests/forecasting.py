"""Small plants whose future is known, and forecasters fitted to them once."""

from functools import cache

import numpy as np
from scipy.signal import lfilter

from forewarn.datasets.plant import PlantData, Run
from forewarn.models.predictions import Watch
from forewarn.training.forecast.fit import fit_forecaster
from forewarn.training.forecast.settings import ForecasterSettings

HORIZON = 10
LEAD = 8
LED_WATCH = (Watch("t0", 0, -2.0, 2.0), Watch("t2", 2, -np.inf, 2.2))


def wandering(rows, tags=1, memory=0.9, seed=0):
    """Independent AR(1) series of unit variance."""
    noise = np.random.default_rng(seed).normal(size=(rows + 200, tags))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[200:]


def led(rows, seed=0):
    """Four tags, of which the first repeats the second `LEAD` rows later."""
    values = wandering(rows + LEAD, 4, seed=seed)
    values[LEAD:, 0] = values[:-LEAD, 1] + 0.1 * values[LEAD:, 0]
    return values[LEAD:]


def plant(values, **run):
    return PlantData(tuple(f"t{n}" for n in range(values.shape[1])), (Run("a", values, **run),))


def within(limit, columns=(0,)):
    return tuple(Watch(f"t{column}", column, -limit, limit) for column in columns)


def quick_fit(values, watch, horizon=HORIZON, epochs=3, **options):
    settings = ForecasterSettings(epochs=epochs)
    return fit_forecaster(plant(values), watch, horizon, settings, **options)


@cache
def led_fit(method):
    return fit_forecaster(plant(led(3000)), LED_WATCH, HORIZON, ForecasterSettings(method))
