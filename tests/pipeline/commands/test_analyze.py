import json

import pytest

from forewarn.pipeline.cli import main
from tests.paths import CASES

RICHMOND = f"risk={CASES / 'richmond_economic.yaml'}"


def run(out, *keys):
    assert main(["analyze", f"out={out}", *keys]) == 0
    return json.loads((out / "result.json").read_text())


def test_it_writes_the_result_and_the_report(tmp_path, capsys):
    result = run(tmp_path, f"risk={CASES / 'tesoro_release.yaml'}", "studies=[cut_sets]")
    assert (result["top"], result["engine"], result["outcomes"]) == ("release", "exact", {})
    assert result["probability"]["release"] == pytest.approx(0.084232, rel=1e-5)
    assert len(result["probability"]) == len(result["stderr"]) == 31
    assert result["cut_sets"]["count"] == 16 + 3 + 2 + 4
    assert "importance" not in result
    assert "0.0842" in (tmp_path / "report.html").read_text()
    assert "Engine: exact (decision diagrams), because" in capsys.readouterr().out


def test_simulation_with_evidence(tmp_path):
    keys = "engine=simulate", "trials=1e5", "given.deviation=true", "seed=3", "studies=[]"
    result = run(tmp_path, RICHMOND, *keys)
    assert (result["engine"], result["trials"]) == ("simulate", 100_000)
    error = result["stderr"]["mishap"]
    assert result["outcomes"]["mishap"] == pytest.approx(0.019684 / 0.068, abs=5 * error)
    assert result["expected_loss"] == pytest.approx(5_704_053 / 0.068, rel=0.02)


def test_bad_input_leaves_earlier_output_alone(tmp_path, capsys):
    (tmp_path / "result.json").write_text("earlier")
    keys = RICHMOND, f"out={tmp_path}", "given.deviation=false", "given.outcome=accident"
    assert main(["analyze", *keys]) == 2
    assert "impossible" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_export_analyzes_the_same(tmp_path, capsys):
    exported, source = tmp_path / "a, b é.xml", f"risk={CASES / 'dryout_copulas.yaml'}"
    assert main(["export", source, f"output={exported}"]) == 2
    assert "independent=true" in capsys.readouterr().err
    assert main(["export", source, f"output={exported}", "independent=true"]) == 0
    result = run(tmp_path / "out", f"risk={exported}", "studies=[]")
    assert result["probability"]["gumbel"] == pytest.approx(0.19 * 0.16)
    assert main(["export", f"risk={exported}", f"output={exported}"]) == 2
