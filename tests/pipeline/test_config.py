import re
import shlex
import sys
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.pipeline.cli import command_pages, main
from forewarn.pipeline.commands import analyze, score, train
from forewarn.pipeline.config import compose_settings
from forewarn.pipeline.overrides import split_overrides, sweep_values
from tests.paths import CASES
from tests.processes import run

EXAMPLES = [
    shlex.split(example)
    for page in command_pages().values()
    for example in re.findall(r"Example: +forewarn (.*)", page)
]


def train_settings(*arguments):
    return compose_settings(
        "train", train.Settings, split_overrides("train", ["out=o", *arguments])
    )


@pytest.mark.parametrize("example", EXAMPLES, ids=" ".join)
def test_every_example_in_the_help_composes(example, tmp_path, monkeypatch):
    name, *arguments = example
    command, jobs = import_module(f"forewarn.pipeline.commands.{name}"), []
    monkeypatch.chdir(tmp_path)
    Path("forewarn.yaml").write_text("data: {path: history.csv}")
    Path("public").mkdir()
    monkeypatch.setattr(command, "run", jobs.append)
    monkeypatch.delattr(command, "grid", raising=False)
    assert main([name, *arguments]) == 0
    assert jobs
    assert all(isinstance(job, command.Settings) for job in jobs)


def test_every_command_has_help_with_an_example(capsys):
    for name in command_pages():
        assert main([name, "--help"]) == 0
        assert f"forewarn {name}" in capsys.readouterr().out.split("\n", 1)[1]


def test_help_and_a_bad_key_load_no_heavy_library():
    script = (
        "import sys; from forewarn.pipeline.cli import main;"
        "main(['train', '--help']); main(['train', 'horizn=3']); print(*sys.modules)"
    )
    loaded = set(run(sys.executable, "-c", script).split())
    assert not loaded & {"torch", "lightning", "mlflow", "numba", "sklearn", "matplotlib"}


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.text("aü ,=()[]{}$:\\_01e.~", min_size=1))
def test_a_path_stays_as_it_was_typed(path):
    overrides = {"model": "m", "input": path, "output": "o.csv"}
    assert compose_settings("score", score.Settings, overrides).input == path


@pytest.mark.parametrize("path", ["2024_01", "1e3", "${b}.csv", "true", "Kühler, a=1 (2).csv"])
def test_a_path_is_never_a_number_or_an_interpolation(path):
    assert train_settings(f"data.path={path}").data.path == path
    assert train_settings(f"data.path='{path}'").data.path == path
    assert train_settings(f"risk={path}").risk == (path,)


def test_lists_and_mappings_hold_any_tag_name():
    found = train_settings(
        "watch={FI-1 (m³/h):[null,1e3], Area1:TI.PV:[-2,3], 'a,b':[0,null]}",
        "data.ignore=[NO,007,Bob's tag]",
    )
    assert found.watch == {"FI-1 (m³/h)": (None, 1000), "Area1:TI.PV": (-2, 3), "a,b": (0, None)}
    assert found.data.ignore == ("NO", "007", "Bob's tag")


def test_a_name_below_a_mapping_keeps_its_dots():
    overrides = {"risk": "r", "out": "o", "given.FI-101.PV": "true", "trials": "1e6"}
    found = compose_settings("analyze", analyze.Settings, overrides)
    assert (found.given, found.trials) == ({"FI-101.PV": True}, 1_000_000)


def test_the_command_line_wins_over_a_file_which_wins_over_the_defaults(tmp_path):
    config = tmp_path / "plant.yaml"
    config.write_text("forecaster: tan\nseed: 0\nhorizon: 30min\nwatch:\n  NO: [~, 1e-4]\nname: a")
    found = train_settings(f"config={config}", "name=b", "detector=pca")
    assert (found.forecaster.method, found.detector.method) == ("tan", "pca")
    assert (found.name, found.seed, found.horizon) == ("b", 0, "30min")
    assert found.watch == {"NO": (None, 1e-4)}


def test_no_key_silently_undoes_another(tmp_path, refusal):
    found = train_settings(
        "watch={A:[1,2]}", "watch.B=[3,4]", "forecaster={width:3}", "forecaster.epochs=2"
    )
    assert found.watch == {"A": (1, 2), "B": (3, 4)}
    assert (found.forecaster.width, found.forecaster.epochs) == (3, 2)
    config = tmp_path / "plant.yaml"
    config.write_text("watch:\n  A: [1, 2]\nwatch:\n  B: [3, 4]")
    assert "line 3" in refusal("train", "out=o", f"config={config}")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["trian"], "Did you mean 'train'?"),
        (["train", "data=tep"], "train needs out="),
        (["train", "out=o", "horizn=3"], "Did you mean 'horizon'?"),
        (["train", "out=o", "forecaster.widht=3"], "Did you mean 'forecaster.width'?"),
        (["train", "out=o", "seed=abc"], "seed: 'abc' should be a valid integer"),
        (["train", "out=o", "seed=1.5"], "seed: 1.5 should be a valid integer"),
        (["train", "out=o", "device=gpu"], "device: 'gpu' should be 'auto', 'cpu' or 'cuda'"),
        (["train", "out=o", "horizon=soon"], "a duration such as 30min"),
        (["train", "out=o", "watch={A:[1]}"], "watch.A"),
        (["train", "out=o", "data=history.csv"], "write data.path=history.csv"),
        (["train", "out=o", "data=tep", "data.path=a.csv"], "not both"),
        (["train", "out=o", "config=absent.yaml"], "absent.yaml: cannot be read"),
        (["train", "out=memory://run"], "not a URL"),
        (["train", "out=o", "watch={A:[1,2],A:[3,4]}"], "'A' is named twice"),
        (["train", "out=o", "-m", "seed=range(3,1)"], "not a sweep"),
        (["train", "out=o", "-m", "seed=range(1,3,0)"], "not a sweep"),
        (["train", "http://ann:s3cret@127.0.0.1/a.csv"], "'http://***@127.0.0.1/a.csv' is not"),
        (["train", "out="], "out= has no value"),
        (["train", "history.csv"], "not of the form key=value"),
    ],
)
def test_a_mistake_gets_one_clear_message(refusal, arguments, message):
    assert message in refusal(*arguments)


def test_sweep_values():
    assert sweep_values("k", "range(1,4)") == ["1", "2", "3"]
    assert sweep_values("k", "[a,b],[c]") == ["[a,b]", "[c]"]
    assert sweep_values("k", "{A:[1,2]}") == ["{A:[1,2]}"]


def test_a_grid_numbers_its_output_files(monkeypatch):
    jobs = []
    monkeypatch.setattr(score, "run", jobs.append)
    assert main(["score", "-m", "model=a,b", "input=i", "output=v1.2/s.csv.gz"]) == 0
    assert [job.output for job in jobs] == ["v1.2/s-0.csv.gz", "v1.2/s-1.csv.gz"]


def test_a_grid_gives_each_job_a_folder_and_outlives_a_failed_one(tmp_path, refusal):
    risks = f"risk=absent.yaml,{CASES / 'tesoro_release.yaml'}"
    message = refusal("analyze", risks, "-m", f"out={tmp_path}", "studies=[]")
    assert "1 of 2 jobs failed" in message
    assert "absent.yaml" in message
    assert [path.parent.name for path in tmp_path.glob("*/result.json")] == ["1"]
