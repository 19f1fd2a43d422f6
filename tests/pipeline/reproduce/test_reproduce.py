import csv
from decimal import Decimal
from itertools import accumulate, product

import pytest
from lxml import html

from forewarn.pipeline.cli import main
from forewarn.pipeline.reproduce import job
from forewarn.pipeline.reproduce.cases import Case, Kind, Value, risk, solve
from forewarn.pipeline.reproduce.page import reproduction_page
from tests.pipeline.reproduce.references import references, tesoro_without

# Four standard errors of what is sampled. The other references are good to 0.1%.
SAMPLED = {"four_tanks": 0.06, "network_missing_event": 0.1}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, cases, reproduce = tmp_path_factory.mktemp("reproduce"), [], job.reproduce
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(job, "reproduce", lambda out: cases.extend(reproduce(out)) or cases)
        assert main(["reproduce", "out=cases"]) == 0
    assert [path.name for path in folder.iterdir()] == ["cases"]
    return folder / "cases", cases


@pytest.fixture(scope="module")
def values(run):
    return {(case.name, value.name): value for case in run[1] for value in case.values}


def of_case(values, case):
    return {name: value for (owner, name), value in values.items() if owner == case}


def last_digit(value):
    return 10.0 ** Decimal(value.published).as_tuple().exponent


def test_the_table_and_the_report_hold_every_value_and_reason(run, values):
    rows = list(csv.DictReader((run[0] / "results.csv").read_text().splitlines()))
    assert list(rows[0]) == ["case", "name", "value", "published"]
    assert len(rows) == len(values)
    assert sum(bool(row["published"]) for row in rows) >= 150
    assert len({row["case"] for row in rows}) >= 18
    for row in rows:
        assert float(row["value"]) == pytest.approx(values[row["case"], row["name"]].value, 1e-9, 0)
    text = html.parse(run[0] / "report.html").getroot().text_content()
    assert all(value.reason.text in text for value in values.values() if value.differs)


def test_no_value_differs_without_a_reason(values):
    assert [key for key, value in values.items() if value.differs and not value.reason] == []


def test_every_value_that_differs_keeps_to_an_independent_reference(values):
    truth = references()
    for key, value in values.items():
        if key in truth:
            assert value.value == pytest.approx(truth[key], SAMPLED.get(key[0], 1e-3), 0), key
        elif value.differs and value.reason.kind is Kind.TRAINING:
            # A training run has no true error, only one that it must not exceed.
            assert 0 < value.value < float(value.published), key
        else:
            assert not value.differs or key[0] == "network_rankings", key


def test_the_profile_ranks_events_as_the_tree_does(values):
    effects = {f"BE{n}": tesoro_without() - tesoro_without(f"BE{n}") for n in range(1, 22)}
    for name, value in of_case(values, "network_rankings").items():
        if name.endswith("profile"):
            own = effects[name.split()[0]]
            # Each event's sampled range is its own, so near equals may swap.
            first = 1 + sum(effect > 1.4 * own for effect in effects.values())
            last = sum(effect > own / 1.4 for effect in effects.values())
            assert first <= value.value <= last, name


def test_what_is_called_sampling_noise_is_within_four_standard_errors(values):
    noisy = [v for v in values.values() if v.differs and v.reason.kind is Kind.SAMPLING]
    assert noisy
    for value in noisy:
        stderr = (value.value * (1 - value.value) / 1e6) ** 0.5
        assert abs(value.value - float(value.published)) < 4 * stderr + last_digit(value) / 2


def test_rounding_as_the_sources_did_gives_their_figures(values):
    def assert_published(found, case, but=()):
        for name, value in of_case(values, case).items():
            if name not in but:
                assert abs(found[name] - float(value.published)) < last_digit(value), name

    model = risk("geismar_reboiler")
    exact = solve(model, independent=True)
    model["events"] = {name: round(exact[name], 3) for name in model["events"]}
    assert_published(solve(model, independent=True), "geismar_independent")
    fatal = {"outcome": "fireball_fatal"}
    assert_published(solve(model, independent=True, given=fatal), "geismar_posteriors")

    exact = solve("hexane_bowtie", independent=True)
    scaled = {name: value * 0.03 / exact["release"] for name, value in exact.items()}
    assert_published(scaled, "hexane_independent", but=["protection_fails"])

    model = risk("tesoro_nonsequential")
    corners = [
        solve(model | {"events": dict(zip(model["events"], corner, strict=True))})
        for corner in product(*((p - 5e-4, p + 5e-4) for p in model["events"].values()))
    ]
    for name in ("incident", "catastrophe"):
        possible = [corner[name] for corner in corners]
        assert min(possible) < float(values["tesoro_nonsequential", name].published) < max(possible)


def test_making_the_sources_errors_gives_their_figures(values):
    def published(case):
        return {name: float(value.published) for name, value in of_case(values, case).items()}

    over_time = list(of_case(values, "dryout_over_time").values())
    sums = accumulate(value.value for value in over_time[:4])
    assert list(sums) == pytest.approx([float(v.published) for v in over_time[8:]], rel=2e-3)

    tree = of_case(values, "dryout_fault_tree")
    twice = sum(tree[gate].value for gate in ("wiring", "level_sensor", "pump"))
    assert twice == pytest.approx(published("dryout_fault_tree")["level_control"], rel=2e-3)

    tank = published("tank_experts")
    for end, ignition in (("belief", 0.04), ("plausibility", 0.245)):
        assert tank[f"near_miss {end}"] == pytest.approx(
            tank[f"spill {end}"] * (1 - ignition), 2e-3
        )

    outcomes = list(published("hexane_bowtie").values())[2:]
    assert sum(outcomes) == pytest.approx(values["hexane_bowtie", "release"].value, rel=1e-3)


@pytest.mark.parametrize(
    ("value", "published", "agrees"),
    [
        (0.1975, "0.198", True),
        (0.19078, "0.1907", False),
        (0.0299, "3.00e-2", False),
        (0.0299, "0.03", True),
        (4.097e8, "4.10e8", True),
        (float("nan"), "1", False),
    ],
)
def test_the_printed_digits_say_how_close_is_equal(value, published, agrees):
    assert Value("x", value, published).agrees is agrees


def test_the_report_owns_up_to_a_difference_with_no_reason():
    page = reproduction_page([Case("c", "C", "S", "", [Value("x", 0.5, "0.4")])])
    assert (page.headlines[-1].label, page.headlines[-1].value) == ("Unexplained", "1")
    assert "unexplained, 1" in page.answer[1]
