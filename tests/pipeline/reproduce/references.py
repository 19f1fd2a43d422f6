"""The true values of the cases, by means that share no code with forewarn."""

import csv
from itertools import product
from math import exp, expm1, log, prod

import numpy as np
import yaml
from scipy import integrate, special, stats

from tests.paths import CASES, EXPECTED

# Our case, and the suffix of its names, for each case and options in expected.csv.
TABULATED = {
    ("gates_copula", "independent=true"): "gates_independent",
    ("hexane_bowtie", "independent=true"): "hexane_independent",
    ("three_node_copula_network", "independent=true"): "three_node_independent",
    ("geismar_reboiler", "independent=true"): "geismar_independent",
    ("geismar_reboiler", "independent=true given.outcome=fireball_fatal"): "geismar_posteriors",
}


def document(name):
    return yaml.safe_load((CASES / f"{name}.yaml").read_text())


def tabulated():
    for row in csv.DictReader(EXPECTED.read_text().splitlines()):
        case = TABULATED.get((row["case"], row["options"]), "") if row["options"] else row["case"]
        yield (case, row["name"]), float(row["value"])


def series(table):
    catastrophe = table["tesoro_sequential", "catastrophe"]
    for when, deviation in (("30 min", 0.068), ("60 min", 0.1333), ("90 min", 0.028)):
        yield ("crude_unit_series", f"catastrophe at {when}"), deviation * catastrophe
    for number, deviation in enumerate((2.35e-3, 2.1e-3, 1.64e-3), 1):
        name = f"catastrophe at output {number}"
        yield ("tennessee_eastman_series", name), deviation * catastrophe


def back_propagation():
    """By a numerical derivative of the error."""

    def error(w5):
        hidden = special.expit([0.7 * 10 + 0.6 * 8 + 0.75, 0.5 * 10 + 0.1 * 8 + 0.75])
        return (2 - special.expit(hidden @ [w5, 0.4] + 0.65)) ** 2 / 2

    yield ("back_propagation", "w5"), 2.25 - 0.5 * (error(2.2501) - error(2.2499)) / 2e-4


def sweep():
    """Given the common factor, the events are independent, each with its beta averaged out."""
    factor = np.linspace(-7, 7, 701)
    weights = stats.norm.pdf(factor) / stats.norm.pdf(factor).sum()
    quantiles = (np.arange(2000) + 0.5) / 2000
    for rho in (0.2, 0.4, 0.6, 1):
        chance = {}
        for name, a in zip("ABCD", (1, 2, 3, 4), strict=True):
            if rho == 1:
                chance[name] = stats.beta.sf(special.ndtr(factor), a, 10 - a)
                continue
            limits = special.ndtri(stats.beta.ppf(quantiles, a, 10 - a))
            scores = (limits - rho**0.5 * factor[:, None]) / (1 - rho) ** 0.5
            chance[name] = special.ndtr(scores).mean(axis=1)
        for size in (2, 3, 4):
            all_occur = weights @ prod(chance[name] for name in "ABCD"[:size])
            none_occurs = weights @ prod(1 - chance[name] for name in "ABCD"[-size:])
            yield ("correlation_sweep", f"and{size} at {rho}"), all_occur
            yield ("correlation_sweep", f"or{size} at {rho}"), 1 - none_occurs


def yager(first, second):
    def agreed(side):
        return (1 - first[1 - side]) * (1 - second[1 - side]) - (1 - sum(first)) * (1 - sum(second))

    return agreed(0), 1 - agreed(1)


def spill(p):
    removal = 1 - (1 - 0.8 * p["bypass"]) * (1 - 0.95 * p["alarm"])

    def through(table, first, second):
        return np.outer([1 - first, first], [1 - second, second]).ravel() @ table

    inflow = through([0.001, 0.048, 0.018, 0.858], p["controller"], p["pump"])
    return through([0.0019, 0.0088, 0.0475, 0.874], removal, inflow)


def release(p):
    def any_of(*chances):
        return 1 - prod(1 - chance for chance in chances)

    gauging = p["operator"] * any_of(p["tape"], p["float"], p["transmitter"])
    gauging += (1 - p["operator"]) * p["transmitter"] * p["gauging_tape"]
    level = any_of(gauging, p["fatigue"], p["turbulence"], p["roof_submersion"])
    return level * any_of(p["flow_variation"], p["increased_pressure"])


def judged(case, file, formulas):
    experts = {name: each["experts"] for name, each in document(file)["events"].items()}
    ends = {name: yager(*masses) for name, masses in experts.items()}
    for node, formula in formulas.items():
        corners = [formula(dict(zip(ends, each, strict=True))) for each in product(*ends.values())]
        measures = {
            "belief": min(corners),
            "plausibility": max(corners),
            "bet_i": formula({name: sum(pair) / 2 for name, pair in ends.items()}),
            "bet_ii": (min(corners) + max(corners)) / 2,
            "first_expert": formula({name: masses[0][0] for name, masses in experts.items()}),
        }
        yield from (((case, f"{node} {name}"), value) for name, value in measures.items())


def experts():
    tank = {
        "spill": spill,
        "pool_fire": lambda p: spill(p) * p["ignition"],
        "near_miss": lambda p: spill(p) * (1 - p["ignition"]),
    }
    yield from judged("tank_experts", "tank_experts", tank)
    yield from judged("capeco_release", "capeco", {"release": release})
    yield ("capeco_beliefs", "roof_submersion belief"), yager([0.1, 0.7], [0.2, 0.75])[0]
    # The dike's interval is worth 2 / width demands; it held 10 times, and failed 8 times.
    low, high = yager([0.1, 0.8], [0.08, 0.9])
    worth = 2 / (high - low)
    yield ("capeco_precursors", "dike after 2008"), (worth * (low + high) / 2 + 8) / (worth + 18)


def escalation(flux):
    volume = document("four_tanks")["domino"]["units"]["T2"]["volume"]
    seconds = exp(-1.128 * log(flux) - 2.667e-5 * volume + 9.877)
    return special.ndtr(12.54 - 1.847 * log(seconds) - 5)


def domino():
    yield ("four_tanks", "neighbour"), escalation(20.5)
    yield ("four_tanks", "diagonal, once a neighbour burns"), escalation(31.5)
    yield ("four_tanks", "diagonal"), 2 * escalation(20.5) * escalation(31.5)


def dry_out():
    for time in (720, 1020, 1320):
        yield ("dryout_over_time", f"network at {time} s"), -expm1(-8.25e-9 * time)
    windows = [(500, 0.73, 0.19, 0.16), (900, 0.69, 0.25, 0.19)]
    windows += [(1300, 0.67, 0.27, 0.2), (1700, 0.65, 0.27, 0.2)]
    for seconds, *window in windows:
        for family, value in copulas(*window).items():
            yield ("dryout_copulas", f"{family} at {seconds} s"), value


def copulas(tau, u, v):
    rho, clayton, gumbel = np.sin(np.pi * tau / 2), 2 * tau / (1 - tau), 1 / (1 - tau)

    def gaussian(p):
        return special.ndtr((special.ndtri(v) - rho * special.ndtri(p)) / (1 - rho**2) ** 0.5)

    def student(p):
        x = special.stdtrit(4, p)
        scale = ((4 + x**2) * (1 - rho**2) / 5) ** 0.5
        return special.stdtr(5, (special.stdtrit(4, v) - rho * x) / scale)

    return {
        "gaussian": integrate.quad(gaussian, 0, u)[0],
        "student": integrate.quad(student, 0, u)[0],
        "clayton": (u**-clayton + v**-clayton - 1) ** (-1 / clayton),
        "gumbel": exp(-(((-log(u)) ** gumbel + (-log(v)) ** gumbel) ** (1 / gumbel))),
    }


def tesoro_without(event=None):
    """No event is shared, so gate-by-gate arithmetic is exact."""
    model = document("tesoro_release")

    def chance(name):
        if name in model["events"]:
            return 0 if name == event else model["events"][name]["probability"]
        ((kind, inputs),) = model["gates"][name].items()
        chances = np.array([chance(each) for each in inputs])
        return chances.prod() if kind == "and" else 1 - (1 - chances).prod()

    return chance("release")


def references():
    table = dict(tabulated())
    lost = 100 * (1 - tesoro_without("BE11") / tesoro_without())
    table["network_missing_event", "tree, mean error"] = lost
    for part in (series(table), back_propagation(), sweep(), experts(), domino(), dry_out()):
        table |= dict(part)
    return table
