"""Fitting the tree-augmented naive Bayes network: key tags by PCA, then a Chow-Liu tree."""

from itertools import product

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from forewarn.arrays import Bools, Floats
from forewarn.datasets.plant import NORMAL, PlantData
from forewarn.models.forecast.tan import BayesTree, TanForecaster, crossing_states
from forewarn.models.predictions import Watch
from forewarn.training.forecast.classifier import common_fields, fit_classifier, targets
from forewarn.training.forecast.robust import centre_and_spread, unit_scores
from forewarn.training.forecast.sample import Sample
from forewarn.training.forecast.validation import ForecasterFit

_COMPONENTS = 8
_ROWS_FOR_PCA = (20, 3000)
_MOST_WATCHED = 32  # as states; a product of many more chances could underflow
_NORMAL_RANGE = 3  # deviations
_PRIOR_ROWS = 1.0  # spread evenly over each table, so that no pattern is impossible


def fit_tan(sample: Sample, data: PlantData) -> ForecasterFit:
    limited, unusual = sample.watch[:_MOST_WATCHED], _key_ranges(data)
    states = sample.at_rows(lambda values: crossing_states(values, limited + unusual))
    ever_true = np.asarray((states == 1).any(axis=1))
    common = common_fields(sample)

    def fit(rows: Bools) -> TanForecaster:
        trees = tuple(
            fit_tree(states[:, rows], target[rows], sample.weight[rows])
            for target in targets(sample)
        )
        return TanForecaster(
            **common, limited=limited, unusual=unusual, trees=trees, ever_true=ever_true
        )

    return fit_classifier(sample, fit)


def fit_tree(states: Floats, target: Bools, weight: Floats) -> BayesTree:
    """The spanning tree of most conditional mutual information, from (states, rows)."""
    counts = np.empty((2, 2, 2, len(states), len(states)))  # class, parent, child; then by whom
    for kind, parent, child in product((0, 1), repeat=3):
        shown = (states == parent) * (weight * (target == kind))
        counts[kind, parent, child] = shown @ (states == child).T
    counts += _PRIOR_ROWS / 8
    joint = counts / counts.sum(axis=(0, 1, 2))
    apart = (
        joint.sum(1, keepdims=True) * joint.sum(2, keepdims=True) / joint.sum((1, 2), keepdims=True)
    )
    information = (joint * np.log(joint / apart)).sum(axis=(0, 1, 2))
    # The shift keeps every edge, since SciPy reads 0 as none.
    tree = minimum_spanning_tree(np.triu(-1 - information, 1))
    order, parents = breadth_first_order(tree, 0, directed=False)
    parents[0] = -1
    pairs = counts[..., np.maximum(parents, 0), np.arange(len(states))]
    pairs[..., 0] = pairs[..., 0].sum(axis=1, keepdims=True)  # The first has no parent.
    tables = np.moveaxis(pairs[:, :, 1] / pairs.sum(axis=2), -1, 0)
    prior = (weight @ target + _PRIOR_ROWS / 2) / (weight.sum() + _PRIOR_ROWS)
    return BayesTree(float(prior), order, parents, tables)


def _key_ranges(data: PlantData) -> tuple[Watch, ...]:
    """The tag that loads most on each leading principal component, with its normal range."""
    values = _normal_rows(data).T
    centre, spread = centre_and_spread(values)
    scores = unit_scores(values)
    loadings = np.abs(np.linalg.eigh(scores @ scores.T)[1][:, ::-1]) * (spread > 0)[:, None]
    columns: list[int] = []
    for loading in loadings.T[:_COMPONENTS]:
        loading[columns] = 0
        if loading.any():
            columns.append(int(loading.argmax()))
    low, high = centre - _NORMAL_RANGE * spread, centre + _NORMAL_RANGE * spread
    return tuple(Watch(data.tags[c], c, float(low[c]), float(high[c])) for c in columns)


def _normal_rows(data: PlantData) -> Floats:
    """A few thousand rows of normal operation, or of any where too few are labelled so."""
    fewest, most = _ROWS_FOR_PCA
    rows = [
        np.arange(len(run)) if run.labels is None else np.flatnonzero(run.labels == NORMAL)
        for run in data.runs
    ]
    if sum(map(len, rows)) < fewest:
        rows = [np.arange(len(run)) for run in data.runs]
    every = -(-sum(map(len, rows)) // most)
    parts = [run.values[taken[::every]] for run, taken in zip(data.runs, rows, strict=True)]
    return np.concatenate(parts, dtype=float)
