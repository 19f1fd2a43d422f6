"""Random dynamic fault trees, and their whole Markov chain with no reduction of any kind."""

import random
from itertools import pairwise, product

import numpy as np
from scipy.linalg import expm

from forewarn.engines.dynamic.trees.standby import find_standby
from forewarn.risk.dynamics import Exclusive, InSequence, Trigger
from forewarn.risk.events import Rate
from forewarn.risk.gates import And, AtLeast, Or, PriorityAnd, PriorityOr, Spare
from forewarn.risk.model import RiskModel


def random_tree(seed):
    """Few distinct rates, so that symmetries occur."""
    rng = random.Random(seed)
    nodes = [f"e{i}" for i in range(rng.randint(3, 5))]
    events = {
        name: Rate(rng.choice([1, 1, 2]), dormancy=rng.choice([0, 0.5, 0.5]))
        for name in [*nodes, "pool"]
    }
    loose, gates = list(nodes), {}
    for name in (f"g{i}" for i in range(rng.randint(1, 4))):
        kind = rng.choice([And, Or, AtLeast, PriorityAnd, PriorityOr, Spare, Spare])
        if kind is Spare:
            own = rng.sample(loose, min(len(loose), rng.randint(1, 2)))
            gates[name] = Spare((*own, "pool"))
        else:
            source = loose if len(loose) > 1 and rng.random() < 0.6 else nodes
            inputs = tuple(rng.sample(source, min(len(source), rng.randint(2, 3))))
            gates[name] = AtLeast(inputs, 2) if kind is AtLeast else kind(inputs)
        loose = [each for each in loose if each not in gates[name].inputs] + [name]
        nodes.append(name)
    gates["top"] = rng.choice([And, Or])(tuple(loose))
    dynamics = []
    for _ in range(rng.choice([0, 1, 1, 2])):
        first = rng.choice(nodes)
        others = tuple(rng.sample([e for e in events if e != first], rng.randint(1, 2)))
        rules = [Trigger(first, others), Trigger(first, others, 0.4)]
        dynamics.append(
            rng.choice([*rules, InSequence((first, *others)), Exclusive((first, *others))])
        )
    return RiskModel("random", events, gates, "top", mission_time=1.0, dynamics=tuple(dynamics))


class PlainChain:
    """A state is (failed, out of order, each spare gate's position, woken)."""

    def __init__(self, model):
        self.model, self.standby = model, find_standby(model)
        self.spares = {name: g for name, g in model.gates.items() if isinstance(g, Spare)}

    def endings(self):
        """Each set of failed nodes at the mission time, with its probability."""
        triggers = [rule for rule in self.model.dynamics if isinstance(rule, Trigger)]
        for acts in product([True, False], repeat=len(triggers)):
            chances = [
                t.probability if a else 1 - t.probability
                for t, a in zip(triggers, acts, strict=True)
            ]
            if weight := np.prod(chances):
                acting = [t for t, a in zip(triggers, acts, strict=True) if a]
                yield from ((failed, weight * p) for failed, p in self._solve(acting))

    def _solve(self, triggers):
        using = dict.fromkeys(self.spares, 0)
        states = [(frozenset(), frozenset(), tuple(using.values()), self._wake(using, frozenset()))]
        number, rates = {states[0]: 0}, []
        for state in states:
            for name, event in self.model.events.items():
                rate = event.rate * (1 if self._in_use(name, state[3]) else event.dormancy)
                if rate and (after := self._fail(state, name)):
                    after = self._force(after, triggers)
                    if number.setdefault(after, len(states)) == len(states):
                        states.append(after)
                    rates.append((number[state], number[after], rate))
        generator = np.zeros((len(states), len(states)))
        for source, destination, rate in rates:
            generator[source, destination] += rate
            generator[source, source] -= rate
        ends = expm(generator * self.model.mission_time)[0]
        return zip((state[0] for state in states), ends, strict=True)

    def _force(self, state, triggers):
        for rule in triggers:
            for name in rule.fails if rule.trigger in state[0] else ():
                if after := self._fail(state, name):
                    return self._force(after, triggers)
        return state

    def _fail(self, state, event):
        if event in state[0]:
            return None
        failed, blocked = {*state[0], event}, set(state[1])
        using = dict(zip(self.spares, state[2], strict=True))
        for name in self.model.gates:
            if name not in failed and self._fails(name, failed, blocked, using):
                failed.add(name)
        if any(self._forbids(rule, state[0], failed) for rule in self.model.dynamics):
            return None
        woken = self._wake(using, state[3])
        return frozenset(failed), frozenset(blocked), tuple(using.values()), woken

    def _fails(self, name, failed, blocked, using):
        gate = self.model.gates[name]
        down = [source in failed for source in gate.inputs]
        if isinstance(gate, Spare):
            if not down[using[name]]:
                return False
            taken = {self.spares[other].inputs[position] for other, position in using.items()}
            left = [i for i, source in enumerate(gate.inputs) if source not in failed | taken]
            using[name] = min(left, default=using[name])
            return not left
        if isinstance(gate, PriorityAnd) and down != sorted(down, reverse=True):
            blocked.add(name)
        if isinstance(gate, PriorityOr):
            blocked.update([name] if any(down) and not down[0] else [])
            return down[0] and name not in blocked
        needed = (
            gate.count if isinstance(gate, AtLeast) else 1 if isinstance(gate, Or) else len(down)
        )
        return sum(down) >= needed and name not in blocked

    def _forbids(self, rule, before, after):
        if isinstance(rule, Exclusive):
            return len(after.intersection(rule.nodes)) > 1
        return isinstance(rule, InSequence) and any(
            later in after and earlier not in (before if later in self.model.events else after)
            for earlier, later in pairwise(rule.nodes)
            if later not in before
        )

    def _in_use(self, name, woken):
        return name not in self.standby or not woken.isdisjoint(self.standby[name])

    def _wake(self, using, woken):
        more = {self.spares[n].inputs[at] for n, at in using.items() if self._in_use(n, woken)}
        return woken if more <= woken else self._wake(using, woken | more)
