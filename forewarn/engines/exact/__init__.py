"""The exact engine, and the algorithms under the studies. Nodes are a circuit's indices."""

from forewarn.engines.exact.compiled import Compiled, compile_targets
from forewarn.engines.exact.importance import Conditionals, conditionals
from forewarn.engines.exact.posteriors import estimate

__all__ = ["Compiled", "Conditionals", "compile_targets", "conditionals", "estimate"]
