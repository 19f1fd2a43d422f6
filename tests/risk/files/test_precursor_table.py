import pytest

from forewarn.errors import InputError
from forewarn.risk.files import read_risk
from forewarn.risk.precursors import Precursors

MODEL = """
mission_time: 1
events: {leak: {gamma: [1, 1]}, valve: {beta: [1, 9]}, fixed: 0.1}
outcomes: [{name: fire, when: {valve: true}}, {name: near miss}]
precursors: %s
"""
EXPECTED = Precursors(("2023", "2024"), {"near miss": (3, 4), "fire": (0, 1)})


def read(folder, text=None, name="counts.csv"):
    if text is not None:
        (folder / name).write_text(text, encoding="utf-8")
    (folder / "model.yaml").write_text(MODEL % name)
    return read_risk(folder / "model.yaml").precursors


@pytest.mark.parametrize(
    "text",
    [
        "year,near miss,fire\n2023,3,0\n2024,4,1\n",
        '\ufeffyear;"near miss";fire;\r\n2023;3;0;\r\n;;;\r\n2024;4.0;1;\r\n',
        "Records of unit 4\n\nyear\tnear miss\tfire\n2023\t3\t0\n# checked\n2024\t 4\t1",
        "Near_Miss;YEAR;FIRE\n3,0;2023.0;0\n4;2024.0;1\n",
        ",near miss,fire\n2023,3,0\n2024,4,1\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_a_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["year", "near miss", "fire"], [2023, 3, 0], [2024, 4, 1]):
        book.active.append(row)
    book.save(tmp_path / "counts.xlsx")
    assert read(tmp_path, name="counts.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a column of periods"),
        ("year,fires\n2023,1", "Did you mean 'fire'"),
        ("year,fire,fire\n2023,1,1", "line 1: .*twice"),
        ("year,fire\n2023,1\n2023,1", "line 3: .*twice"),
        ("year,fire\n2023,1\nTotal,1", "line 3: .*total"),
        ("year,fire\n2023,1\n2024,", "line 3: fire: .*found nothing"),
        ("year,fire\n2023,1.5", "whole number"),
        ("year,fire\n2023,-1", "whole number"),
        ("year,fire,demands\n2023,3,2", "3 counts cannot come from 2 demands"),
        ("year,valve,valve demands\n2023,3,2", "3 counts cannot come from 2 demands"),
        ("year,valve\n2023,1", "needs a column 'valve demands'"),
        ("year,leak\n2023,1", "needs a column `exposure`"),
        ("year;fire\n2023;1,000", "no commas"),
        ("year,valve demands\n2023,1", "goes with a column 'valve'"),
        ("year,fixed\n2023,1", "only an uncertain event"),
    ],
)
def test_errors(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"counts.csv.*{cause}"):
        read(tmp_path, text)
