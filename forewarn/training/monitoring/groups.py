"""Split the tags into groups that the rows at hand can support."""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from forewarn.arrays import Floats, Ints
from forewarn.models.monitoring.whitening import LAGS

_LARGEST_GROUP = 64
_ROWS_PER_INPUT = 5


def related_groups(series: Floats, largest: int = _LARGEST_GROUP) -> list[Ints]:
    """Join the most correlated tags first, for as long as the group stays small enough."""
    tags, rows = series.shape
    largest = max(1, min(largest, rows // (_ROWS_PER_INPUT * (LAGS + 1))))
    if tags <= largest:
        return [np.arange(tags)] if tags else []
    centred = series - series.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    distances = squareform(np.maximum(1 - np.abs(centred @ centred.T), 0), checks=False)
    # Each node of the tree holds its finished groups, and last the one that can still grow.
    nodes = [[[tag]] for tag in range(tags)]
    for left, right in linkage(distances, "average")[:, :2].astype(int):
        (*done, one), (*also_done, other) = nodes[left], nodes[right]
        fits = len(one) + len(other) <= largest
        last = [one + other] if fits else sorted((one, other), key=len, reverse=True)
        nodes.append(done + also_done + last)
    return [np.sort(group) for group in nodes[-1]]
