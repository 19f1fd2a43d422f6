"""Minimal sets of leaf states that make a signal true, as a zero-suppressed decision diagram.

Unlike a fault tree's cut sets, these keep the leaves that must be false, since under a copula
that can be the rarest part. A variable is a leaf's signal, and higher signals lie nearer the top.
"""

from forewarn.engines.lowering.logic import FALSE, TRUE, Logic
from forewarn.errors import UnsupportedError

NO_SETS, EMPTY_SET = 0, 1
_TOO_TANGLED = "its cut sets are too tangled to build within the limit of work"


class Families:
    """A node is the family of its `low` sets, and of its `high` sets with its variable added."""

    def __init__(self, most_steps: float) -> None:
        self.nodes = [(0, NO_SETS, NO_SETS), (0, EMPTY_SET, NO_SETS)]  # variable, low, high
        self._most_steps = most_steps
        self._unique: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[str, int, int], int] = {}

    @property
    def steps(self) -> int:
        return len(self._known)

    def of(self, logic: Logic, assumed: frozenset[int]) -> int:
        """The sets that make the evidence true, with the `assumed` signals taken to hold."""
        first_gate = 1 + len(logic.leaves)
        gates = logic.gates.tolist()
        found = dict.fromkeys([TRUE, *assumed], EMPTY_SET) | {FALSE: NO_SETS}
        pending = [logic.evidence]
        while pending:
            signal = pending.pop()
            if signal in found:
                continue
            row, negated = divmod(signal, 2)
            if row < first_gate:
                found[signal] = self._node(signal, NO_SETS, EMPTY_SET)
                continue
            first, second = (each ^ negated for each in gates[row - first_gate])
            if first not in found or second not in found:
                pending += [signal, first, second]
                continue
            try:
                combine = self._either if negated else self._both
                found[signal] = combine(found[first], found[second])
            except RecursionError:
                raise UnsupportedError(_TOO_TANGLED) from None
        return found[logic.evidence]

    def _either(self, f: int, g: int) -> int:
        if f > g:
            f, g = g, f
        if f in (NO_SETS, g):
            return g
        if f == EMPTY_SET:
            return f
        if (key := ("either", f, g)) in self._known:
            return self._known[key]
        variable, f_low, f_high, g_low, g_high = self._split(f, g)
        low = self._either(f_low, g_low)
        high = self._without(self._either(f_high, g_high), low)
        return self._remember(key, self._node(variable, low, high))

    def _both(self, f: int, g: int) -> int:
        if f > g:
            f, g = g, f
        if f in (EMPTY_SET, g):
            return g
        if f == NO_SETS:
            return f
        if (key := ("both", f, g)) in self._known:
            return self._known[key]
        variable, f_low, f_high, g_low, g_high = self._split(f, g)
        low = self._both(f_low, g_low)
        high = self._either(self._both(f_high, g_high), self._both(f_high, g_low))
        high = self._without(self._either(high, self._both(f_low, g_high)), low)
        return self._remember(key, self._node(variable, low, high))

    def _without(self, f: int, g: int) -> int:
        """The sets of f that contain no set of g."""
        if f in (NO_SETS, g) or g == EMPTY_SET:
            return NO_SETS
        if g == NO_SETS or f == EMPTY_SET:
            return f
        if (key := ("without", f, g)) in self._known:
            return self._known[key]
        variable, f_low, f_high, g_low, g_high = self._split(f, g)
        high = self._without(self._without(f_high, g_high), g_low)
        return self._remember(key, self._node(variable, self._without(f_low, g_low), high))

    def _split(self, f: int, g: int) -> tuple[int, int, int, int, int]:
        """The higher of the two top variables, and each family's sets without it and with it."""
        f_variable, f_low, f_high = self.nodes[f]
        g_variable, g_low, g_high = self.nodes[g]
        if f_variable > g_variable:
            return f_variable, f_low, f_high, g, NO_SETS
        if f_variable < g_variable:
            return g_variable, f, NO_SETS, g_low, g_high
        return f_variable, f_low, f_high, g_low, g_high

    def _node(self, variable: int, low: int, high: int) -> int:
        if self.nodes[high][0] == variable ^ 1:  # no set holds a leaf both true and false
            high = self.nodes[high][1]
        if high == NO_SETS:
            return low
        node = self._unique.setdefault((variable, low, high), len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append((variable, low, high))
        return node

    def _remember(self, key: tuple[str, int, int], node: int) -> int:
        if len(self._known) > self._most_steps:
            raise UnsupportedError(_TOO_TANGLED)
        self._known[key] = node
        return node
