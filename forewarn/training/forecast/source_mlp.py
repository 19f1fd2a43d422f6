"""Fitting the source's 10-unit network by Levenberg-Marquardt."""

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.models.forecast.source_mlp import SourceForecaster, cumulative
from forewarn.training.dense import Examples, fit_dense, random_network
from forewarn.training.forecast.classifier import common_fields, fit_classifier, targets
from forewarn.training.forecast.robust import quantiles
from forewarn.training.forecast.sample import Sample
from forewarn.training.forecast.validation import ForecasterFit

_UNITS = 10
_ITERATIONS = 60
_MOST_ROWS = 4000  # A few hundred weights gain nothing from more.
_PIECES, _ONE_IN = 60, 6  # A sixth of the time stops the training, as 15 does beside 70.


def fit_source_mlp(sample: Sample, seed: int, device: str) -> ForecasterFit:
    columns = [tag.column for tag in sample.watch]
    watched = sample.at_rows(lambda values: values[:, columns].T).T
    seen = quantiles(watched.T, (0.001, 0.999))
    trimmed = np.ma.masked_invalid(watched.clip(*seen))
    mean, deviation = trimmed.mean(axis=0).filled(0), trimmed.std(axis=0).filled(0)
    deviation = np.where(deviation > 0, deviation, 1)
    inputs, crossed = cumulative(watched, mean, deviation), targets(sample).T.astype(float)
    layers = (len(columns), _UNITS, len(columns) + 1)
    common = common_fields(sample)

    def examples(rows: Ints) -> Examples:
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        weights = np.sqrt(sample.weight[rows, None]).repeat(layers[-1], axis=1)
        return Examples(inputs[rows], crossed[rows], weights)

    def fit(shown: Bools) -> SourceForecaster:
        rows = np.flatnonzero(shown)
        stopping = np.arange(len(rows)) * min(_PIECES, len(rows)) // len(rows) % _ONE_IN == 1
        fitted = fit_dense(
            random_network(layers, "tanh", np.random.default_rng(seed)),
            examples(rows[~stopping]),
            examples(rows[stopping]),
            iterations=_ITERATIONS,
            device=device,
        )
        return SourceForecaster(
            **common, mean=mean, deviation=deviation, seen=seen, network=fitted.network
        )

    return fit_classifier(sample, fit)
