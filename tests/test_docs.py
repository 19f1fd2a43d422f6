"""Runs every `bash` and `python` block of the manual, page by page, as a reader would.

`console` blocks need a server, a GPU or an installation, and have tests of their own.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from forewarn.pipeline.cli import main
from tests.paths import CASES, ROOT
from tests.processes import run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PLAIN_COMMAND = re.compile(r"forewarn [^|<>;&$`*]*")


def blocks(page):
    return FENCE.findall(page.read_text(encoding="utf-8"))


def run_shell(script):
    """Plain commands run in this process, which saves importing torch for each."""
    lines = [
        line for line in script.replace("\\\n", " ").splitlines() if line.split("#")[0].strip()
    ]
    if not all(map(PLAIN_COMMAND.fullmatch, lines)):
        run("bash", "-euo", "pipefail", "-c", script)
        return
    for line in lines:
        assert "," not in "".join(re.findall(r"\{.*?\}", re.sub(r"'.*?'|\".*?\"", "", line))), (
            f"A shell would expand these braces, so quote them: {line}"
        )
        assert main(shlex.split(line, comments=True)[1:]) == 0, line


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"bash", "python"} & {language for language, _ in blocks(page)}],
    ids=lambda page: page.name,
)
def test_every_block_runs(page, tmp_path, monkeypatch, empty_store):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copy(empty_store, tmp_path / "mlflow.db")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    namespace = {"__name__": "__main__"}
    for language, text in blocks(page):
        if named := re.match(r"# file: (.+)\n", text):
            Path(named[1]).write_text(text if language == "yaml" else text[named.end() :], "utf-8")
        elif language == "bash":
            run_shell(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    from forewarn.pipeline.store import Store

    store = Store(f"sqlite:///{tmp_path_factory.mktemp('empty')}/mlflow.db")
    store.client()
    return store.database


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings
            ]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_examples_that_copy_a_case_stay_equal_to_it():
    """They are copies because a Windows checkout has no links."""
    cases = {case.read_bytes() for case in CASES.iterdir() if case.is_file()}
    copies = ("capeco*", "dryout_*", "four_tanks*", "richmond_*")
    examples = [path for pattern in copies for path in (ROOT / "examples").glob(pattern)]
    assert len(examples) == 7
    assert [path.name for path in examples if path.read_bytes() not in cases] == []
