"""Made-up values in the shapes that historians export."""

import numpy as np
import pytest

from forewarn.datasets.layout import Layout
from forewarn.datasets.rules import ReadingRules
from forewarn.datasets.streaming import stream_file
from tests.datasets.exports import NAN, assert_table, read, times

# Each holds the same two tags over three rows, and FI-2's second reading is bad.
EXPORTS = {
    "PI DataLink, compressed": """\
TI-1,,FI-2,
13-Mar-24 08:00:00,1.5,13-Mar-24 08:00:00,20
13-Mar-24 08:05:00,2.5,13-Mar-24 08:05:00,I/O Timeout
13-Mar-24 08:10:00,3.5,13-Mar-24 08:10:00,40
""",
    "PI DataLink, with counts": """\
TI-1,,FI-2,
Number of Values:,3,Number of Values:,3
13-Mar-24 08:00:00,1.5,13-Mar-24 08:00:00,20
13-Mar-24 08:05:00,2.5,13-Mar-24 08:05:00,[-11059] No Good Data For Calculation
13-Mar-24 08:10:00,3.5,13-Mar-24 08:10:00,40
""",
    "PI OLEDB": """\
tag,time,_index,value,svalue,status,questionable,substituted
TI-1,2024-03-13 08:00:00,1,1.5,,0,False,False
TI-1,2024-03-13 08:05:00,1,2.5,,0,False,False
TI-1,2024-03-13 08:10:00,1,3.5,,0,False,False
FI-2,2024-03-13 08:00:00,1,20,,0,False,False
FI-2,2024-03-13 08:05:00,1,0,,-246,False,False
FI-2,2024-03-13 08:10:00,1,40,,0,False,False
""",
    "PI Vision": """\
Data Source,Time,Value
TI-1,2024-03-13 08:00:00.000,1.5
TI-1,2024-03-13 08:05:00.000,2.5
TI-1,2024-03-13 08:10:00.000,3.5
FI-2,2024-03-13 08:00:00.000,20
FI-2,2024-03-13 08:05:00.000,Bad Input
FI-2,2024-03-13 08:10:00.000,40
""",
    "IP.21 SQLplus": """\
NAME  TS                    VALUE  STATUS
----- -------------------- ------- ------
TI-1  13-MAR-24 08:00:00.0     1.5      0
TI-1  13-MAR-24 08:05:00.0     2.5      0
TI-1  13-MAR-24 08:10:00.0     3.5      0
FI-2  13-MAR-24 08:00:00.0      20      0
FI-2  13-MAR-24 08:05:00.0       0      2
FI-2  13-MAR-24 08:10:00.0      40      0
""",
    "IP.21 trend": """\
NAME,IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS
TI-1,13-MAR-24 08:10:00.0,3.5,Good
TI-1,13-MAR-24 08:05:00.0,2.5,Good
TI-1,13-MAR-24 08:00:00.0,1.5,Good
FI-2,13-MAR-24 08:10:00.0,40,Good
FI-2,13-MAR-24 08:05:00.0,31,Suspect
FI-2,13-MAR-24 08:00:00.0,20,Good
""",
    "Wonderware": """\
DateTime,TagName,Value,vValue,Quality,QualityDetail,OPCQuality,wwResolution
2024-03-13 08:00:00.0000000,TI-1,1.5,1.5,0,192,192,300000
2024-03-13 08:00:00.0000000,FI-2,20,20,133,192,192,300000
2024-03-13 08:05:00.0000000,TI-1,2.5,2.5,0,192,192,300000
2024-03-13 08:05:00.0000000,FI-2,0,0,1,24,24,300000
2024-03-13 08:10:00.0000000,TI-1,3.5,3.5,0,192,192,300000
2024-03-13 08:10:00.0000000,FI-2,40,40,0,192,192,300000
""",
    "WinCC archive": """\
"VarName";"TimeString";"VarValue";"Validity";"Time_ms"
"TI-1";"13.03.2024 08:00:00";1,5;1;45364333333,3333
"FI-2";"13.03.2024 08:00:00";20;1;45364333333,3333
"TI-1";"13.03.2024 08:05:00";2,5;1;45364336805,5556
"FI-2";"13.03.2024 08:05:00";0;0;45364336805,5556
"TI-1";"13.03.2024 08:10:00";3,5;1;45364340277,7778
"FI-2";"13.03.2024 08:10:00";40;1;45364340277,7778
"$RT_OFF$";"13.03.2024 08:10:07";0;2;45364340358,7963
"$RT_COUNT$";7;;;
""",
    "WinCC trend": """\
"TI-1 Time";"TI-1 ValueY";"FI-2 Time";"FI-2 ValueY"
13.03.2024 08:00:00;1,5;13.03.2024 08:00:00;20
13.03.2024 08:05:00;2,5;13.03.2024 08:05:00;
13.03.2024 08:10:00;3,5;13.03.2024 08:10:00;40
""",
    "Ignition": """\
tagpath,intvalue,floatvalue,stringvalue,datevalue,dataintegrity,t_stamp
TI-1,NULL,1.5,NULL,NULL,192,1710316800000
FI-2,20,NULL,NULL,NULL,192,1710316800000
TI-1,NULL,2.5,NULL,NULL,192,1710317100000
FI-2,0,NULL,NULL,NULL,600,1710317100000
TI-1,NULL,3.5,NULL,NULL,192,1710317400000
FI-2,40,NULL,NULL,NULL,192,1710317400000
""",
    "DeltaV Reporter": """\
TI-1,,,FI-2,,
Timestamp,Value,Status,Timestamp,Value,Status
3/13/2024 8:00:00 AM,1.5,Good,3/13/2024 8:00:00 AM,20,GoodNonCascade NonSpecific NotLimited
3/13/2024 8:05:00 AM,2.5,Good,3/13/2024 8:05:00 AM,0,Bad SensorFailure
3/13/2024 8:10:00 AM,3.5,Good,3/13/2024 8:10:00 AM,40,Good
""",
    "a quality column for each tag": """\
Time,TI-1,TI-1.Quality,FI-2,FI-2.Quality
2024-03-13 08:00,1.5,192,20,192
2024-03-13 08:05,2.5,216,0,0
2024-03-13 08:10,3.5,192,40,192
""",
    "OPC UA": """\
SourceTimestamp,NodeId,Value,StatusCode
2024-03-13T08:00:00Z,TI-1,1.5,0x00000000
2024-03-13T08:00:00Z,FI-2,20,0x00000000
2024-03-13T08:05:00Z,TI-1,2.5,0x00000000
2024-03-13T08:05:00Z,FI-2,0,0x808C0000
2024-03-13T08:10:00Z,ti-1 ,3.5,0x00000000
2024-03-13T08:10:00Z,FI-2,40,0x00000000
""",
    "a long table in another language": """\
Czas;Punkt;Wynik
2024-03-13 08:00;TI-1;1,5
2024-03-13 08:00;FI-2;20
2024-03-13 08:05;TI-1;2,5
2024-03-13 08:05;FI-2;
2024-03-13 08:10;TI-1;3,5
2024-03-13 08:10;FI-2;40
""",
    "a long table without a header": """\
TI-1,2024-03-13 08:00,1.5,Good
TI-1,2024-03-13 08:05,2.5,Good
TI-1,2024-03-13 08:10,3.5,Good
FI-2,2024-03-13 08:00,20,Good
FI-2,2024-03-13 08:05,0,Bad
FI-2,2024-03-13 08:10,40,Good
""",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_same_table(tmp_path, name):
    values = [[1.5, 20], [2.5, NAN], [3.5, 40]]
    assert_table(read(tmp_path, EXPORTS[name]), ["TI-1", "FI-2"], times("2024-03-13T08", 3), values)


def test_time_columns_of_different_lengths(tmp_path):
    plant = read(
        tmp_path,
        "Time,A,Time,B\n2024-03-13 08:00,1,2024-03-13 08:00,10\n"
        "2024-03-13 08:01,2,2024-03-13 08:02,20\n2024-03-13 08:02,3,,\n2024-03-13 08:03,4\n"
        "2024-03-13 08:04,5\n",
    )
    values = [[1, 10], [2, 10], [3, 20], [4, 20], [5, 20]]
    assert_table(plant, "AB", times("2024-03-13T08", 5, 1), values)


def test_a_long_table_with_units_states_a_label_and_an_ignored_tag(tmp_path):
    readings = {"A": "1.5 2.5", "Pump": "On Off", "fault": "0 leak", "spare": "1 2"}
    rows = [
        f"2024-03-13 08:0{n},{tag},{cell},{'bar' * (tag == 'A')}\n"
        for tag, cells in readings.items()
        for n, cell in enumerate(cells.split())
    ]
    plant = read(
        tmp_path, "time,tag,value,unit\n" + "".join(rows), label="fault", ignore=("SPARE",)
    )
    assert_table(plant, ["A", "Pump"], times("2024-03-13T08", 2, 1), [[1.5, 1], [2.5, 0]])
    assert (plant.units, plant.runs[0].labels.tolist()) == ({"A": "bar"}, ["normal", "leak"])


def test_tags_that_only_sound_like_quality_codes(tmp_path):
    plant = read(
        tmp_path,
        "time,Pump,Pump Status,Q,Quality\n"
        "2024-03-13 08:00,5,On,12,98.5\n2024-03-13 08:05,0,Off,14,97\n",
    )
    np.testing.assert_array_equal(plant.runs[0].values, [[5, 1, 12, 98.5], [0, 0, 14, 97]])


@pytest.mark.parametrize("name", EXPORTS)
def test_scoring_reads_what_training_read(tmp_path, name):
    plant = read(tmp_path, EXPORTS[name])
    (chunk,) = stream_file(tmp_path / "export.csv", ReadingRules(), Layout.learn(plant))
    assert_table(plant, plant.tags, chunk.time, chunk.run.values)


@pytest.mark.parametrize("states", [("Normal", "Fault"), ("OK", "Trip")])
def test_the_plants_own_status_does_not_blank_its_readings(tmp_path, states):
    rows = "".join(f"2024-03-13 08:0{n},{n},5,{state}\n" for n, state in enumerate(states))
    plant = read(tmp_path, f"time,A,B,Status\n{rows}")
    assert_table(plant, "AB", times("2024-03-13T08", 2, 1), [[0, 5], [1, 5]])
