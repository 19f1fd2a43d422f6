"""Every forecaster that a stored model may hold."""

from typing import TypeAlias

from forewarn.models.forecast.network import NetworkForecaster
from forewarn.models.forecast.source_mlp import SourceForecaster
from forewarn.models.forecast.tan import TanForecaster

AnyForecaster: TypeAlias = NetworkForecaster | SourceForecaster | TanForecaster
