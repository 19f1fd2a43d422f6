"""Separators, encodings, headers, stray rows and numbers."""

import numpy as np
import pytest

from forewarn.datasets.reading import read_plant
from forewarn.datasets.rules import ReadingRules
from forewarn.errors import InputError
from tests.datasets.exports import NAN, assert_table, read, said, times

TIME = times("2024-03-13T08:00", 3)
T0, T1, T2 = (str(moment)[:19].replace("T", " ") for moment in TIME)
VALUES = [[1.5, 20], [2.5, 30], [3.5, 40]]
BODY = f"{T0},1.5,20\n{T1},2.5,30\n{T2},3.5,40\n"
PLAIN = f"time,A,B\n{BODY}"

SPELLINGS = {
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.strip(),
    "dos end mark": PLAIN + "\x1a",
    "zeros after a crash": PLAIN + "\0" * 500,
    "bars": PLAIN.replace(",", "|"),
    "markdown": "| time | A | B |\n|---|---|---|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
    "spaces": PLAIN.replace(",", "   "),
    "sqlplus": f"time                 A    B\n------------------- ---- ---\n{BODY}".replace(
        ",", "  "
    ),
    "padding": PLAIN.replace(",", " , "),
    "quotes after spaces": "".join(f'"{line}"\n' for line in PLAIN.splitlines()).replace(
        ",", '", "'
    ),
    "quoted decimal commas": f'time,A,B\n{T0},"1,5",20\n{T1},"2,5",30\n{T2},"3,5",40\n',
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "separator after each row": "time,A,B\n" + BODY.replace("\n", ",\n"),
    "separator after the header": f"time,A,B,\n{BODY}",
    "empty first column": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "row numbers": f",time,A,B\n0,{T0},1.5,20\n1,{T1},2.5,30\n2,{T2},3.5,40\n",
    "time last": f"A,B,time\n1.5,20,{T0}\n2.5,30,{T1}\n3.5,40,{T2}\n",
    "comments": f'# Unit 2, 6" line, "draft\n{PLAIN}# end, of, file\n'.replace(T1, f"# a, b\n{T1}"),
    "numpy header": f"# {PLAIN}",
    "details above": f"Server,PI01\nStart,{T0}\nEnd,{T2}\nInterval,5\n\n{PLAIN}",
    "details under the time column": f"Export\n{T2}\n\n{PLAIN}",
    "a title with commas": f"Plant 2, reactor, daily report\n{PLAIN}",
    "descriptions": f"time,A,B\nDescription,Reactor inlet,Feed\nUnits,°C,t/h\nMin,0,0\n{BODY}",
    "tags above descriptions": f"Tag,A,B\nTimestamp,Reactor inlet,Feed flow\n{BODY}",
    "tags above units": f",A,B\nTimestamp,°C,t/h\n{BODY}",
    "tags above 'value'": f",A,B\nTimestamp,Value,Value\n{BODY}",
    "groups above tags": f",Reactor,Feed\n{PLAIN}",
    "totals": f"{PLAIN}\nAverage,2.5,30\nTotal,7.5,90\n",
    "a count of rows": f"{PLAIN}\n(3 rows affected)\n",
    "titles repeated": f"Export 1\ntime,A,B\n,°C,t/h\n{BODY}".replace(
        T1, f"\nExport 2\nTIME,a,b\n,°C,t/h\n{T1}"
    ),
    "a mark in a joined file": PLAIN.replace(T1, f"\ufefftime,A,B\n{T1}"),
    "remarks": f'time,A,note,B\n{T0},1.5,"seal\nleak, small",20\n'
    f'{T1},2.5,,30\n{T2},3.5,6" pipe,40\n',
    "excel's text formulas": f'time,A,B\n="{T0}",="1.5",20\n="{T1}",="2.5",30\n="{T2}",="3.5",40\n',
    "whole rows in quotes": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_same_table(tmp_path, name):
    assert_table(read(tmp_path, SPELLINGS[name]), "AB", TIME, VALUES)


@pytest.mark.parametrize(
    ("encoding", "tags"),
    [
        ("utf-8-sig", ("Débit", "温度")),
        ("utf-16", ("Débit", "温度")),
        ("utf-16-le", ("Débit", "温度")),
        ("utf-16-be", ("Débit", "温度")),
        ("utf-32", ("Débit", "温度")),
        ("cp1252", ("Größe °C", "Pressão m³")),
        ("cp1251", ("Температура", "Давление в реакторе")),
        ("cp932", ("反応器温度", "ポンプ圧力")),
        ("gbk", ("反应器温度", "进料流量")),
        ("cp950", ("反應器溫度", "進料壓力")),
        ("cp949", ("반응기 온도", "압력")),
    ],
)
def test_encodings(tmp_path, encoding, tags):
    assert_table(read(tmp_path, f"time,{','.join(tags)}\n{BODY}", encoding), tags, TIME, VALUES)


def test_any_encoding_can_be_named(tmp_path):
    content = f"time,Πίεση,B\n{BODY}".encode("cp1253")
    path = tmp_path / "export.csv"
    path.write_bytes(content)
    assert read_plant(path, ReadingRules(encoding="cp1253")).tags == ("Πίεση", "B")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "987,25", "1.234"], [1234.5, 987.25, 1234]),
        (["1,234.5", "987.25", "1,234"], [1234.5, 987.25, 1234]),
        (["1,234", "0,987", "12"], [1.234, 0.987, 12]),
        (["1.234", "12.345", "123.456"], [1.234, 12.345, 123.456]),
        (["1,234,567", "1,234", "12"], [1234567, 1234, 12]),
        (["12,34,567.5", "1", "2"], [1234567.5, 1, 2]),
        (["1 234,5", "1\xa0234,5", "1\u202f234,5"], [1234.5] * 3),
        (["1'234.5", "1’234", "'12.5"], [1234.5, 1234, 12.5]),
        (["1,5E+03", "-2,5e-1", "+3"], [1500, -0.25, 3]),
        (["−1.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (["１２．５", ".5", "5."], [12.5, 0.5, 5]),
        (["55 %", "56.5%", "57 %"], [55, 56.5, 57]),
        (["1.5 bar", "150 kPa", "2.5"], [NAN, NAN, 2.5]),
        (["1.5", "<0.5", "ca. 2"], [1.5, NAN, NAN]),
        (["1.5", "inf", "NaN"], [1.5, NAN, NAN]),
        (["1.5", "0x1F", "1_000"], [1.5, NAN, NAN]),
        (["1.5", "-9999", "3.4028235E38"], [1.5, NAN, NAN]),
        (["1.5", "Off", "2.5"], [1.5, NAN, 2.5]),
        (["Running", "Bad", "STOPPED"], [1, NAN, 0]),
        (["TRUE", "false", "1"], [1, 0, 1]),
    ],
)
def test_numbers(tmp_path, cells, values):
    rows = "".join(f"{t};{cell};7\n" for t, cell in zip((T0, T1, T2), cells, strict=True))
    np.testing.assert_array_equal(read(tmp_path, f"time;A;B\n{rows}").runs[0].values[:, 0], values)


@pytest.mark.parametrize(
    ("cells", "as_point", "as_comma"),
    [
        (["1,234", "2,345", "12"], [1234, 2345, 12], [1.234, 2.345, 12]),
        (["1.012", "987", "1.003"], [1.012, 987, 1.003], [1012, 987, 1003]),
        (["1,234", "2.5", "3,5"], [1234, 2.5, 3.5], [1.234, 2.5, 3.5]),
    ],
)
def test_an_ambiguous_mark_names_its_key(tmp_path, cells, as_point, as_comma):
    rows = "".join(f"{t};{cell}\n" for t, cell in zip((T0, T1, T2), cells, strict=True))
    with pytest.raises(InputError, match=rf"'{cells[0]}' is ambiguous.*data.decimal=point"):
        read(tmp_path, f"time;A\n{rows}")
    assert_table(read(tmp_path, f"time;A\n{rows}", decimal="point"), "A", TIME, as_point)
    assert_table(read(tmp_path, f"time;A\n{rows}", decimal="comma"), "A", TIME, as_comma)


def test_another_column_settles_the_mark(tmp_path):
    plant = read(tmp_path, f"time;A;B\n{T0};1.234;1,5\n{T1};2.345;2,5\n")
    assert plant.runs[0].values.tolist() == [[1234, 1.5], [2345, 2.5]]


def test_a_decimal_comma_after_many_whole_numbers(tmp_path):
    plant = read(tmp_path, "A;B\n" + "1;2\n" * 400 + "1,5;2,25\n")
    assert plant.runs[0].values[-1].tolist() == [1.5, 2.25]


@pytest.mark.parametrize(
    ("content", "tags", "values"),
    [
        ("A,B\n1,2\n\nA,B\n3,4\nTotal,6\n,\n,\n", "AB", [[1, 2], [3, 4]]),
        ("A,B\n1,2\n\n,\n3,4\n", "AB", [[1, 2], [NAN, NAN], [3, 4]]),
        ("A,B\n1,2\n# note\n,\n3,4\n", "AB", [[1, 2], [NAN, NAN], [3, 4]]),
        ("A,B\nBad,Bad\n1,2\n3,4\n", "AB", [[NAN, NAN], [1, 2], [3, 4]]),
        ("A;B\n1,5;2\n2,5;3\n", "AB", [[1.5, 2], [2.5, 3]]),
        ("A\n1,5\n2,25\n", "A", [1.5, 2.25]),
        ("0,1,2\n1.5,2.5,3.5\n", "012", [1.5, 2.5, 3.5]),
        (",A\n0,1.5\n1,2.5\n", "A", [1.5, 2.5]),
        ("time,A\n0,1.5\n1,2.5\n", "A", [1.5, 2.5]),
        ("T,P\n350.5,1.5\n351.5,2.5\n", "TP", [[350.5, 1.5], [351.5, 2.5]]),
        ("1.5,2\n2.5,3\n", ["column_1", "column_2"], [[1.5, 2], [2.5, 3]]),
    ],
)
def test_tables_without_times(tmp_path, content, tags, values):
    assert_table(read(tmp_path, content), tags, None, values)


def test_numbered_tags_units_in_names_and_repeated_names(tmp_path):
    assert read(tmp_path, f"time,101,102\n{BODY}").tags == ("101", "102")
    assert read(tmp_path, f"time,A [°C],Pump (A)\n{BODY}").units == {"A [°C]": "°C"}
    assert read(tmp_path, f",TIC-1,\ntime,PV,SP\n{BODY}").tags == ("PV", "SP")
    assert read(tmp_path, f",TIC-1,TIC-2\ntime,PV,PV\n{BODY}").tags == ("TIC-1 PV", "TIC-2 PV")
    twice = read(tmp_path, f"time,A,A\n{BODY}")
    assert twice.tags == ("A", "A #2")
    assert "Several columns are called 'A'" in said(twice)


def test_labels_and_ignored_columns(tmp_path):
    content = "A,B,Fault\n1,1,0\n2,2,\n3,3,Normal\n4,4,leak\n5,5,2.0\n"
    plant = read(tmp_path, content, label=" fault", ignore=("b",))
    assert plant.tags == ("A",)
    assert plant.runs[0].labels.tolist() == ["normal"] * 3 + ["leak", "2"]
    with pytest.raises(InputError, match=r"data.label names 'falt'.*Did you mean 'Fault'"):
        read(tmp_path, content, label="falt")


def test_rows_that_end_early_and_rows_without_a_time_are_reported(tmp_path):
    plant = read(tmp_path, f"time,A,B\nsoon,9,9\n{T0},1.5\n2024-13-45 08:00,9,9\n{T1},2.5,30\n")
    assert_table(plant, "AB", TIME[:2], [[1.5, NAN], [2.5, 30]])
    assert all(f"line {line}" in said(plant) for line in (2, 3, 4))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("time,A,B\n", "no rows of data"),
        (PLAIN.replace("2.5", "2,5"), "line 3: .* has 4 cells, and the header names 3"),
        (PLAIN.replace("1.5", '"1.5'), "line 2: a quotation mark is opened here"),
        (PLAIN.replace(T1, f"time,B,A\n{T1}"), "line 3: another table starts here"),
        (PLAIN.replace(T1, f"time,C\n{T1}"), "line 3: another table starts here"),
        (f"time,A\n{T0},x\n{T1},y\n", "no column holds numbers"),
        ("time,A\nweek 1,1\nweek 2,2\n", "'week 1' in column 'time' is not a time"),
        ("<html><table><tr><td>1</td></tr></table></html>", "this is HTML or XML"),
        ('[{"A": 1}]', "this is JSON"),
        (bytes(range(256)) * 4, "not a CSV, Excel or Parquet file"),
        ("A" * 9_000_000, "a line is longer than the limit"),
        ("1," * 30_000 + "\n", "columns are more than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"export.csv.*{message}"):
        read(tmp_path, content)


def test_a_last_line_cut_inside_quotes_is_left_out(tmp_path):
    plant = read(tmp_path, PLAIN.replace(",40\n", ',"4'))
    assert_table(plant, "AB", TIME[:2], VALUES[:2])
    assert "last line, 4, is incomplete" in said(plant)
