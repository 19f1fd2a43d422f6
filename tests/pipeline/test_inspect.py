import numpy as np

from forewarn.pipeline.cli import main
from tests.datasets.exports import plain_csv, saved, table, times
from tests.paths import INPUTS


def test_the_clean_table_and_the_count_of_each_word(tmp_path, capsys):
    output = tmp_path / "clean.csv"
    assert main(["inspect", f"input={INPUTS / 'status_words.csv'}", f"output={output}"]) == 0
    np.testing.assert_equal(plain_csv(output), plain_csv(INPUTS / "clean_with_gaps.csv"))
    shown = capsys.readouterr().out
    assert "12 rows of 3 tags, every 5 min" in shown
    assert "'Bad' ×1, 'Scan Timeout' ×1" in shown


def test_a_refusal_leaves_the_earlier_output_and_its_key_settles_it(tmp_path, capsys):
    output = saved(tmp_path, "earlier")
    arguments = ["inspect", f"input={INPUTS / 'day_or_month.csv'}", f"output={output}"]
    assert main(arguments) == 2
    assert "data.date_order=dmy" in capsys.readouterr().err
    assert output.read_text() == "earlier"
    assert main([*arguments, "data.date_order=dmy"]) == 0
    assert plain_csv(output)[1][0] == np.datetime64("2024-03-04T08:00")


def test_the_input_is_never_replaced(tmp_path):
    path = saved(tmp_path, "A;B\n1;2\n")
    assert main(["inspect", f"input={tmp_path}", f"output={path}"]) == 2
    assert path.read_text() == "A;B\n1;2\n"


def test_what_to_fix(tmp_path, capsys):
    values = np.random.default_rng(0).normal(size=(100, 3))
    values[20:50, 0], values[5, 1], values[6, 2] = 0.5, -9999, 9999
    path = saved(tmp_path, table(np.delete(times("2024-03-13", 110), range(60, 70)), values))
    assert main(["inspect", f"input={path}"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "A: frozen for 30 rows from 2024-03-13 01:40:00" in shown
    assert "B: '-9999' ×1" in shown
    assert "C: 9999 looks like a sentinel" in shown
    assert "1 gap in time. The longest is 55 min" in shown
    assert main(["inspect", f"input={path}", "data.missing=[9999]"]) == 0
    assert "C: '9999' ×1" in capsys.readouterr().out
