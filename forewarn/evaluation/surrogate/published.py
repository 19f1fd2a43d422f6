"""The figures that the fault-tree-to-network thesis prints for the Tesoro release barrier.

Errors are (mean, greatest) relative errors in per cent.
"""

import numpy as np

from forewarn.training.surrogate.tree import Tree

_PROBABILITIES = (
    np.array([25, 15, 50, 1, 10, 10, 83, 5, 10, 10, 1, 50, 90, 25, 55, 50, 50, 5, 50, 66, 50])
    / 1000
)
_TOP = 0.0842

RETRAINING = {
    "base": (0.41, 1.11),
    "retrained": (0.35, 1.03),
    "smaller": (0.45, 1.56),
    "carried": (0.13, 0.70),
}
MISSING_EVENT = {"tree": (1.05, None), "many": (0.43, None), "few": (3.69, None)}
# At 50, 250 and 450 samples.
ARCHITECTURES: dict[tuple[int, ...], tuple[tuple[float, float], ...]] = {
    (18, 9): ((21.35, 92.31), (3.68, 18.43), (1.91, 7.36)),
    (14, 7): ((23.23, 96.79), (4.22, 21.06), (2.12, 10.13)),
    (10, 5): ((4.89, 26.53), (1.93, 7.64), (2.11, 16.62)),
    (7, 6): ((22.41, 92.4), (2.01, 8.21), (0.96, 4.93)),
    (7, 4): ((23.62, 92.68), (1.74, 6.04), (0.77, 3.07)),
    (7, 2): ((20.12, 91.31), (1.91, 7.12), (1.00, 3.67)),
}
# The events' numbers, the most important first.
RANKINGS = {
    "profile": (12, 9, 10, 11, 7, 3, 20, 1, 4, 2, 13, 15, 16, 17, 6, 8, 19, 21, 5, 18, 14),
    "contribution": (13, 7, 20, 15, 3, 12, 16, 17, 19, 21, 1, 14, 2, 5, 6, 9, 10, 8, 18, 4, 11),
}


def is_published_tree(tree: Tree) -> bool:
    if tree.nominal.shape != _PROBABILITIES.shape or tree.model.dependence or not tree.is_exact:
        return False
    top = tree.label(tree.nominal[None], np.random.default_rng(0)).targets[0, 0]
    return np.allclose(tree.nominal, _PROBABILITIES) and round(float(top), 4) == _TOP
