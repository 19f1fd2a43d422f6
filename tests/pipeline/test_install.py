"""The package and its models, away from the checkout."""

import json
import shutil
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

from forewarn.models.chain import Chain
from forewarn.pipeline.model_folder import load_model
from tests.paths import ROOT
from tests.processes import run
from tests.small_plant import assert_same_rows

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
ALONE = ("--no-deps", "--no-build-isolation", "--no-index")
SCORE_WITH_MLFLOW = """
import sys, mlflow, pandas
model, rows, output = sys.argv[1:]
mlflow.pyfunc.load_model(model).predict(pandas.read_csv(rows)).to_csv(output, index=False)
print(sys.modules["forewarn"].__file__)
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the working tree, whatever has been committed."""
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(
        ROOT / "forewarn", folder / "forewarn", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ("git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), ("commit", "--message=Source")):
        run(*git, *command)
    return folder


def files_of(package):
    files = (
        path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    )
    return {path.relative_to(package): path.read_bytes() for path in files}


def test_a_wheel_and_a_git_url_install_the_whole_package_which_runs_the_demo(source, tmp_path):
    run(*PIP, "wheel", *ALONE, "--wheel-dir", tmp_path, source)
    run(*PIP, "install", *ALONE, "--target", tmp_path / "wheel", *tmp_path.glob("*.whl"))
    run(*PIP, "install", *ALONE, "--target", tmp_path / "git", f"git+{source.as_uri()}")
    for site in ("wheel", "git"):
        assert files_of(tmp_path / site / "forewarn") == files_of(source / "forewarn")

    outside = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path / "wheel"), "MLFLOW_TRACKING_URI": ""}
    location = run(sys.executable, "-c", "import forewarn; print(forewarn.__file__)", **outside)
    assert Path(location.strip()).is_relative_to(tmp_path)
    printed = run(
        tmp_path / "wheel" / "bin" / "forewarn", "train", "data=tep", "out=demo", **outside
    )
    assert "demo/report.html" in printed
    assert "illustration" in printed
    metrics = json.loads((tmp_path / "demo" / "metrics.json").read_text())
    # Beyond the published methods: textbook PCA, and PCA followed by an MLP.
    assert metrics["detection_rate"] > 0.80
    assert metrics["false_alarm_rate"] < 0.03
    assert metrics["diagnosis_accuracy"] > 0.80
    assert metrics["auroc"] > 0.92
    assert metrics["risk"]["simulation"]["trials"] >= 10_000_000
    for check in metrics["risk"]["checks"]:
        assert abs(check["scored"] - check["simulated"]) <= 5 * check["stderr"] + 1e-12


def closure(requirements):
    """The installed distributions that these requirements would bring."""
    found, pending = {}, [(Requirement(line), "") for line in requirements]
    while pending:
        requirement, extra = pending.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": extra}):
            continue
        distribution = metadata.distribution(requirement.name)
        assert distribution.version in requirement.specifier
        for wanted in ("", *requirement.extras):
            if (distribution.name, wanted) not in found:
                found[distribution.name, wanted] = distribution
                pending += [(Requirement(line), wanted) for line in distribution.requires or ()]
    return found.values()


def test_a_model_scores_in_an_environment_of_its_own_requirements(trained, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "venv"}))
    # Linked rather than downloaded, so that the test needs no network.
    for distribution in closure((trained.model / "requirements.txt").read_text().split()):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(distribution.locate_file(top))
    assert not [*site.glob("torch*"), *site.glob("*forewarn*"), *site.glob("hydra*")]

    python, output = tmp_path / "venv" / "bin" / "python", tmp_path / "scores.csv"
    code = run(python, "-I", "-B", "-c", SCORE_WITH_MLFLOW, trained.model, trained.data, output)
    assert Path(code.strip()).is_relative_to(trained.model)
    expected = load_model(trained.model, Chain).predict(pd.read_csv(trained.data))
    assert_same_rows(pd.read_csv(output), expected)
