"""The Petri net of a layout.

A unit is `sound` until it fails. When its heat load passes the highest that it has met, it gives
way or withstands, with the probit's probability given that it withstood the last. One that gave
way is `weak`, and fails once its time to failure is used up. Then it is `lit`, and its fire
adds to the loads on the others. Names end in the unit's number, which counts from 1.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import log

from forewarn.risk.nets.formulas import Formula, parse_formula
from forewarn.risk.nets.layout import LOAD_EXPONENT, SECONDS, Layout, Protection, seconds_to_failure
from forewarn.risk.nets.net import Delay, Immediate, Net, Transition, When

# All that one fire does is settled before the next starts, so `latest` is always the cause.
_IGNITION, _EXPLOSION, _BLAST, _HEAT, _BARRIER, _PRIMARY = range(6)
_ROUNDING = 1e-9  # loads that add up to the threshold reach it


def generate_net(layout: Layout) -> Net:
    builder = _Builder(layout)
    for name in layout.units:
        builder.add_unit(name)
    for number, barrier in enumerate(layout.barriers.values(), 1):
        builder.add_barrier(number, barrier)
    return Net(builder.places, builder.transitions, builder.variables)


def fates(layout: Layout) -> dict[str, Formula]:
    """For each unit 0, or the number of the unit that set it alight: negative for a blast."""
    numbered = enumerate(layout.units, 1)
    return {name: parse_formula(f"(not sound{n}) * cause{n}") for n, name in numbered}


class _Builder:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.numbers = {name: number for number, name in enumerate(layout.units, 1)}
        self.places: dict[str, int | When] = {}
        self.variables = {"latest": 0.0}
        self.transitions: dict[str, Transition] = {}

    def add_unit(self, name: str) -> None:
        n = self.numbers[name]
        self.places |= {f"sound{n}": 1, f"weak{n}": 0, f"lit{n}": 0}
        self.variables |= dict.fromkeys(
            (f"{v}{n}" for v in ("load", "held", "blast", "cause")), 0.0
        )
        self.variables[f"highest{n}"] = self.layout.units[name].threshold * (1 - _ROUNDING)
        self._primary(name, n)
        self._heating(name, n)
        self._blast(name, n)
        self._fire(name, n)

    def add_barrier(self, number: int, barrier: Protection) -> None:
        down, idle = f"down{number}", f"idle{number}"
        if isinstance(barrier.fails, When):
            self.places[down] = barrier.fails
            return
        self.places |= {down: 0, idle: 1}
        # Drawn only once it is needed, so that the search for rare histories is not spent on it.
        protected = [self.numbers[name] for name in barrier.protects]
        guard = " or ".join(f"load{n} > highest{n} or blast{n}" for n in protected)
        demand = Transition(Immediate(), {idle: 1}, guard=parse_formula(guard))
        self._choice(
            _BARRIER,
            (f"barrier{number}_fails", f"{barrier.fails}", replace(demand, outputs={down: 1})),
            (f"barrier{number}_works", f"{1 - barrier.fails}", demand),
        )

    def _primary(self, name: str, n: int) -> None:
        if not (primary := self.layout.units[name].primary):
            return
        chance = 1.0 if isinstance(primary, When) else primary
        self.places[f"spark{n}"] = primary if isinstance(primary, When) else 1
        spared = Transition(Immediate(), {f"spark{n}": 1})
        starts = Transition(Immediate(), {f"spark{n}": 1, f"sound{n}": 1}, {f"lit{n}": 1})
        self._choice(
            _PRIMARY,
            (f"starts{n}", f"{chance}", _setting(starts, {f"cause{n}": f"{n}"})),
            (f"is_spared{n}", f"{1 - chance}", spared),
        )

    def _heating(self, name: str, n: int) -> None:
        unit, seconds = self.layout.units[name], SECONDS[self.layout.time_unit]
        barriers = self._barriers(name)
        load = f"load{n}" + _shares({down: each.heat for down, each in barriers.items()})
        delays = "".join(
            f" + {each.delay * seconds} * (not {down})"
            for down, each in barriers.items()
            if each.delay
        )
        (a, b), at_one = unit.probit, seconds_to_failure(unit, 1.0)
        lowest = unit.threshold * (1 - _ROUNDING)
        ttf = f"{at_one} * max({load}, {lowest}) ** {LOAD_EXPONENT}{delays}"
        score = f"{a - 5 + b * log(at_one)} + {b * LOAD_EXPONENT} * log({load})"
        chance = f"phi({a - 5} + {b} * log({ttf}))" if delays else f"phi({score})"
        sound, weak = {f"sound{n}": 1}, {f"weak{n}": 1}
        test = Transition(Immediate(), sound, sound, weak, parse_formula(f"{load} > highest{n}"))
        gives_way = _setting(replace(test, outputs=sound | weak), {f"cause{n}": "latest"})
        withstands = _setting(test, {f"held{n}": chance, f"highest{n}": load})
        self._choice(
            _HEAT,
            (f"gives_way{n}", f"max({chance} - held{n}, 0)", gives_way),
            (f"withstands{n}", f"1 - {chance}", withstands),
        )
        speed = parse_formula(f"({load} > {lowest}) * {seconds} / ({ttf})")
        self.transitions[f"fails{n}"] = Transition(
            Delay(1.0), sound | weak, {f"lit{n}": 1}, speed=speed
        )

    def _blast(self, name: str, n: int) -> None:
        unit = self.layout.units[name]
        if unit.blast_probit is None:
            return
        shares = {down: each.overpressure for down, each in self._barriers(name).items()}
        peak, (a, b) = f"blast{n}{_shares(shares)}", unit.blast_probit
        chance = f"phi({a - 5} + {b} * log(1000 * {peak}))"
        guard = parse_formula(f"{peak} > {unit.blast_threshold * (1 - _ROUNDING)}")
        test = Transition(Immediate(), {f"sound{n}": 1}, {f"sound{n}": 1}, guard=guard)
        bursts = _setting(replace(test, outputs={f"lit{n}": 1}), {f"cause{n}": "-latest"})
        self._choice(
            _BLAST,
            (f"bursts{n}", chance, bursts),
            (f"stands{n}", f"1 - {chance}", _setting(test, {f"blast{n}": "0"})),
        )

    def _fire(self, name: str, n: int) -> None:
        unit, outputs = self.layout.units[name], {}
        heat = {f"load{self.numbers[to]}": q for to, q in self.layout.heat_from(name).items()}
        if unit.burns_for is not None:
            outputs[f"burning{n}"] = 1
            burns_out = Transition(Delay(unit.burns_for), {f"burning{n}": 1})
            less = {load: f"{load} - {q}" for load, q in heat.items()}
            self.transitions[f"burns_out{n}"] = _setting(burns_out, less)
        if blasts := self.layout.overpressure.get(name):
            outputs[f"primed{n}"] = 1
            quiet = Transition(Immediate(), {f"primed{n}": 1})
            peaks = {f"blast{self.numbers[to]}": f"{peak}" for to, peak in blasts.items()}
            self._choice(
                _EXPLOSION,
                (f"explodes{n}", f"{unit.explodes}", _setting(quiet, peaks)),
                (f"only_burns{n}", f"{1 - unit.explodes}", quiet),
            )
        self.places |= dict.fromkeys(outputs, 0)
        more = {"latest": f"{n}"} | {load: f"{load} + {q}" for load, q in heat.items()}
        ignites = _setting(Transition(Immediate(), {f"lit{n}": 1}, outputs), more)
        self._choice(_IGNITION, (f"ignites{n}", "1", ignites))

    def _choice(self, stage: int, *options: tuple[str, str, Transition]) -> None:
        """Named and weighted options, at a priority of their own: the first added goes first."""
        priority = stage * 1_000_000 - len(self.transitions)
        for name, weight, transition in options:
            if (formula := parse_formula(weight)).constant != 0:
                self.transitions[name] = replace(transition, timing=Immediate(formula, priority))

    def _barriers(self, name: str) -> dict[str, Protection]:
        """Those of a unit, by the place that is marked when they have failed."""
        numbered = enumerate(self.layout.barriers.values(), 1)
        return {f"down{number}": each for number, each in numbered if name in each.protects}


def _shares(shares: Mapping[str, float]) -> str:
    return "".join(f" * max({down}, {share})" for down, share in shares.items() if share < 1)


def _setting(transition: Transition, assignments: Mapping[str, str]) -> Transition:
    parsed = tuple((variable, parse_formula(text)) for variable, text in assignments.items())
    return replace(transition, assignments=parsed)
