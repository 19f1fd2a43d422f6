"""The exact engine, and the algorithms under the studies. Nodes are a circuit's indices."""

from forewarn.engines.exact.compiled import Compiled, compile_targets
from forewarn.engines.exact.cut_sets import CutSet, CutSets, minimal_cut_sets
from forewarn.engines.exact.explanation import Explanation, most_probable_explanation
from forewarn.engines.exact.importance import Conditionals, conditionals
from forewarn.engines.exact.posteriors import estimate

__all__ = [
    "Compiled",
    "Conditionals",
    "CutSet",
    "CutSets",
    "Explanation",
    "compile_targets",
    "conditionals",
    "estimate",
    "minimal_cut_sets",
    "most_probable_explanation",
]
