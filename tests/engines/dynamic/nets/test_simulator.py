from math import exp, expm1, log, sqrt
from statistics import NormalDist

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from forewarn.engines.dynamic.nets import histories
from forewarn.engines.dynamic.nets.histories import Histories
from forewarn.errors import InputError, UnsupportedError
from forewarn.evaluation.benchmarks.plain_net import count_histories
from forewarn.risk.files import read_risk
from forewarn.risk.files.yaml_reader import parse_yaml
from tests.engines.dynamic.asking import EXAMPLES, ask


def net(places, transitions, events, time=1, variables="{}"):
    return (
        f"mission_time: {time}\nevents: {events}\n"
        f"net: {{places: {places}, variables: {variables}, transitions: {transitions}}}"
    )


def assert_near(result, name, truth, relative_error=0.03):
    assert result.stderr[name] <= relative_error * truth
    assert result.probability[name] == pytest.approx(truth, abs=4 * result.stderr[name])


REPAIRED = net(
    "{up: 1, down: 0}",
    "{fails: {rate: 0.1, from: up, to: down}, mends: {rate: 0.5, from: down, to: up}}",
    "{is_down: {marking: down}, was_down: {reached: down}}",
    time=4,
)


def test_a_repaired_unit_over_time():
    result = ask(REPAIRED, times=(0, 1, 4, 20))
    profile = result.dynamic.profile
    for name, truth in {
        "is_down": [-expm1(-0.6 * t) / 6 for t in profile.times],
        "was_down": [-expm1(-0.1 * t) for t in profile.times],
    }.items():
        errors = np.array(profile.stderr[name])
        assert errors.max() < 0.003
        assert (np.abs(np.subtract(profile.probability[name], truth)) <= 4 * errors).all()
    assert (result.engine, result.trials) == ("simulate", 200_000)


def test_a_queue_with_two_servers_and_an_inhibitor_follows_its_markov_chain():
    rates = np.diag([3.0] * 4, 1) + np.diag([1.0, 2, 2, 2], -1)
    truth = expm(2 * (rates - np.diag(rates.sum(axis=1))))[0]
    result = ask(
        net(
            "{n: 0}",
            "{comes: {rate: 3, to: n, unless: {n: 4}}, goes: {rate: 'min(n, 2)', from: n}}",
            str({f"has{n}": {"marking": f"n == {n}"} for n in range(5)}),
            time=2,
        )
    )
    for n in range(5):
        assert_near(result, f"has{n}", truth[n])


def test_three_rare_failures_are_found():
    text = net("{up: 3}", "{fails: {rate: 1e-6 * up, from: up}}", "{none: {marking: not up}}")
    assert_near(ask(text), "none", (-expm1(-1e-6)) ** 3)


def test_weights_decide_among_the_highest_priority_that_has_any():
    transitions = {
        "never": {"weight": 0, "priority": 9, "from": "token", "to": "c"},
        "to_a": {"weight": 1e-7, "priority": 1, "from": "token", "to": "a"},
        "to_b": {"weight": 3, "priority": 1, "from": "token", "to": "b"},
        "to_c": {"weight": 50, "from": "token", "to": "c"},
    }
    events = "{A: {marking: a}, C: {marking: c}}"
    result = ask(net("{token: 1, a: 0, b: 0, c: 0}", transitions, events))
    assert_near(result, "A", 1e-7 / 3)
    assert result.dynamic.simulations[0].unseen == ("C",)


@pytest.mark.parametrize(
    ("timing", "truth"),
    [
        ("weibull: [2.5, 300]", -expm1(-((2 / 300) ** 2.5))),
        ("weibull: [0.7, 3], speed: 2", -expm1(-((4 / 3) ** 0.7))),
        ("lognormal: [3, 2]", NormalDist().cdf(log(2 / 3) / log(2) * 1.6448536)),
        ("uniform: [1.5, 4]", 0.2),
    ],
)
def test_each_law(timing, truth):
    text = net("{a: 1}", f"{{ends: {{{timing}, from: a}}}}", "{over: {marking: not a}}", time=2)
    assert_near(ask(text), "over", truth)


@pytest.mark.parametrize(("memory", "end"), [("resume", 5), ("restart", 7)])
def test_an_interrupted_delay_follows_its_memory_policy(memory, end):
    transitions = (
        f"{{work: {{delay: 4, memory: {memory}, from: job, unless: pause}}, "
        "stop: {delay: 2, from: once, to: pause}, go: {delay: 1, from: pause}}"
    )
    text = net("{job: 1, once: 1, pause: 0}", transitions, "{done: {marking: not job}}", 10)
    profile = ask(text, times=(end - 0.01, end), trials=4).dynamic.profile
    assert profile.probability["done"] == (0, 1)


def test_delays_that_end_together_fire_as_listed_and_assignments_run_in_order():
    transitions = (
        "{tick: {delay: 0.1, set: {x: x + 1, y: 10 * x}, guard: x < 3}, "
        "first: {delay: 0.3, from: token, to: won}, second: {delay: 0.3, from: token}}"
    )
    events = "{ok: {marking: y == 30 and won}}"
    text = net("{token: 1, won: 0}", transitions, events, 0.3, "{x: 0, y: 0}")
    assert ask(text, trials=4).probability["ok"] == 1


def test_a_state_that_lasts_no_time_is_reached():
    transitions = "{enters: {delay: 0.5, from: a, to: b}, leaves: {weight: 1, from: b}}"
    result = ask(net("{a: 1, b: 0}", transitions, "{was: {reached: b}, now: {marking: b}}"))
    assert result.probability == {"was": 1, "now": 0}


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5", "0"]),
    lambda inner: st.one_of(
        st.builds(
            "({} {} {})".format,
            inner,
            st.sampled_from(["+", "-", "*", "<", "<=", ">", ">=", "==", "!="]),
            inner,
        ),
        st.builds("(not not ({} {} {}))".format, inner, st.sampled_from(["and", "or"]), inner),
        st.builds("{}({}, {}, 1)".format, st.sampled_from(["min", "max"]), inner, inner),
        *(
            st.builds(shape.format, inner)
            for shape in ("(-{})", "(not {})", "(0 < x < {})", "({} / 4)", "sqrt(abs({}))")
        ),
        st.builds("(log(1 + {} ** 2) + exp(-1) * phi({}))".format, inner, inner),
    ),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(FORMULAS)
def test_formulas_mean_what_they_do_in_python(formula):
    names = {"sqrt": sqrt, "log": log, "exp": exp, "phi": NormalDist().cdf, "x": 3, "y": -1.5}
    truth = float(eval(formula, names))
    transitions = {"t": {"weight": 1, "from": "a", "set": {"z": formula}}}
    events = {"same": {"marking": f"abs(z - {truth}) < 1e-9"}}
    text = net("{a: 1, x: 3}", transitions, events, variables="{y: -1.5, z: 1e9}")
    assert ask(text, trials=4).probability["same"] == 1


PLACES = st.sampled_from("abc")
TRANSITIONS = st.builds(
    lambda timing, source, target, more: {**timing, "from": source, "to": target, **more},
    st.sampled_from(
        [
            {"rate": 0.1},
            {"rate": "1 + a"},
            {"delay": 0.713},
            {"delay": 0.59, "memory": "resume", "speed": "b + 0.13"},
            {"weibull": [2, 3], "memory": "resume"},
            {"lognormal": [1, 3], "speed": "c"},
            {"uniform": [0.2, 1.5]},
            {"weight": 1, "guard": "n < 4", "set": {"n": "n + 1"}},
            {"weight": "0.05 + b", "guard": "n < 3", "set": {"n": "n + 1"}},
            {"weight": 2, "priority": 1, "guard": "n == 1", "set": {"n": "n + 1"}},
        ]
    ),
    PLACES,
    PLACES,
    st.one_of(st.just({}), st.builds(lambda place: {"unless": {place: 2}}, PLACES)),
)


def assert_like_the_plain_loop(model, plain_histories):
    names = [name for name, event in model.events.items() if not getattr(event, "ever", True)]
    probes = [model.events[name].formula for name in names]
    (counts,) = count_histories(model.net, probes, [model.mission_time], plain_histories)
    result = ask(model, trials=20_000)
    for column, name in enumerate(names):
        plain = sum(n for values, n in counts.items() if values[column]) / plain_histories
        ours = result.probability[name]
        variance = (ours * (1 - ours) + 1 / plain_histories) / plain_histories
        assert abs(ours - plain) <= 4.5 * sqrt(variance + result.stderr[name] ** 2), name


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.lists(TRANSITIONS, min_size=3, max_size=6))
def test_random_nets_agree_with_a_plain_loop(transitions):
    document = {
        "mission_time": 2,
        "net": {
            "places": {"a": 2, "b": 1, "c": 0},
            "variables": {"n": 0},
            "transitions": {f"t{index}": each for index, each in enumerate(transitions)},
        },
        "events": {f"{p}{k}": {"marking": f"{p} == {k}"} for p in "abcn" for k in (0, 1, 2)},
    }
    assert_like_the_plain_loop(parse_yaml(yaml.safe_dump(document)), 1_500)


def test_the_example_agrees_with_a_plain_loop():
    assert_like_the_plain_loop(read_risk(EXAMPLES / "standby_net.yaml"), 10_000)


def test_standard_errors_match_the_spread_over_seeds():
    results = [ask(REPAIRED, trials=1_000, seed=seed) for seed in range(150)]
    scores = [(r.probability["is_down"] + expm1(-2.4) / 6) / r.stderr["is_down"] for r in results]
    assert abs(np.mean(scores)) < 0.3
    assert 0.8 < np.std(scores) < 1.15


def test_a_seed_gives_one_answer_whatever_the_threads_or_the_other_times():
    model = parse_yaml(REPAIRED)
    weights = []
    for threads in (1, 3):
        runs = Histories(model.net, {"down": model.events["is_down"].formula}, [4], 4, [7])
        runs.extend(100_000, threads)
        weights.append(runs.at(4).weight.tolist())
    assert weights[0] == weights[1]
    alone = ask(model).probability
    assert ask(model, times=(1, 50)).probability == pytest.approx(alone, rel=1e-10)
    assert ask(model, seed=1).probability != alone


def test_it_goes_on_to_a_precision():
    result = ask(REPAIRED, trials=1_000, precision=0.01)
    assert result.stderr["is_down"] <= 0.01 * result.probability["is_down"]
    assert 1_000 < result.trials < 200_000


def test_no_hits_is_a_bound_and_not_zero_risk():
    text = net("{a: 1}", "{t: {lognormal: [1000, 2], from: a}}", "{over: {marking: not a}}")
    result = ask(text + "\noutcomes: [{name: bad, when: {over: true}}, {name: fine}]")
    assert result.as_json()["simulations"][0]["unseen"] == ("over", "bad")
    assert result.stderr["over"] == result.outcome_stderr["bad"] == pytest.approx(2e-5)
    assert any("'over', 'bad'" in note and "below 6e-05" in note for note in result.notes)


@pytest.mark.parametrize(
    ("transitions", "message"),
    [
        ("{t: {weight: 1, from: a, to: a}}", "loops without time passing.*'t'"),
        ("{t: {delay: 0}}", "loops without time passing.*'t'"),
        ("{t: {weight: 1, to: b}, u: {weight: 1, from: b}}", "loops without time passing"),
        ("{t: {rate: b - 1}}", "rate of 't' became negative"),
        ("{t: {weight: a / b}}", "weight of 't' became negative, infinite"),
        ("{t: {delay: 1, guard: b / b > 0}}", "that 't' waits for is undefined"),
        ("{t: {delay: 0.5, set: {x: log(-1)}}}", "formula of 'e' is undefined"),
    ],
)
def test_faults_are_named(transitions, message):
    with pytest.raises(InputError, match=f"risk model: net: .*{message}"):
        ask(net("{a: 1, b: 0}", transitions, "{e: {marking: x > 0}}", variables="{x: 0}"))


def test_one_side_of_a_connective_shields_the_other():
    events = "{e: {marking: (b > 0 and b / b > 2) or a or b / b}}"
    assert ask(net("{a: 1, b: 0}", "{t: {delay: 9}}", events), trials=4).probability["e"] == 1


def test_limits_are_refused(monkeypatch):
    with pytest.raises(UnsupportedError, match=r"over 10,000 firings each.*'t'"):
        ask(net("{a: 1}", "{t: {rate: 1e9}}", "{e: {marking: a}}"))
    with pytest.raises(UnsupportedError, match="no exact solution"):
        ask(REPAIRED, engine="exact")
    with pytest.raises(UnsupportedError, match="1,000 times"):
        ask(REPAIRED, times=tuple(range(1_100)))
    monkeypatch.setattr(histories, "MOST_FIRINGS", 100_000)
    assert any("`precision`" in note for note in ask(REPAIRED, trials=400, precision=1e-4).notes)
    monkeypatch.setattr(histories, "MOST_BYTES", 10)
    with pytest.raises(UnsupportedError, match="Lower `trials`"):
        ask(REPAIRED, trials=400)
