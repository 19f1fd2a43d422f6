"""Every forecaster that a stored model may hold."""

from typing import TypeAlias

from forewarn.models.forecast.network import NetworkForecaster

AnyForecaster: TypeAlias = NetworkForecaster
