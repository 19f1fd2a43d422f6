"""Risk models as people type, paste and save them."""

import pytest

from forewarn.errors import ForewarnError
from forewarn.risk.events import Fixed
from forewarn.risk.files import read_risk

YAML = "format: 1\nevents:\n  pump: &e0 {probability: 0.1}\n%sgates: {t: {or: [pump]}}\ntop: t\n"
XML = """<opsa-mef><define-gate name="t"><or><basic-event name="pump"/></or></define-gate>
<define-basic-event name="pump"><float value="0.1"/></define-basic-event></opsa-mef>"""
GALILEO = 'toplevel "t";\n"t" or "pump";\n"pump" prob=0.1;\n'


def read(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return read_risk(folder / name, 1)


def merges(count):
    return YAML % "".join(f"  e{i + 1}: &e{i + 1} {{<<: *e{i}}}\n" for i in range(count))


@pytest.mark.parametrize(("name", "text"), [("m.yaml", YAML % ""), ("m.xml", XML)])
@pytest.mark.parametrize(
    ("encoding", "event"), [("cp1251", "насос"), ("cp932", "ポンプ"), ("cp1252", "Kühlgebläse")]
)
def test_the_code_pages_of_windows(tmp_path, name, text, encoding, event):
    assert read(tmp_path, name, text.replace("pump", event), encoding).events == {event: Fixed(0.1)}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.yaml", (YAML % "\ufeff").replace("[pump", "[\u200bpump")),
        ("m.txt", GALILEO),
        ("m.dft", f"# The pump; and nothing else\n{GALILEO}"),
    ],
)
def test_the_same_model(tmp_path, name, text):
    model = read(tmp_path, name, text)
    assert (model.top, model.events) == ("t", {"pump": Fixed(0.1)})


def test_a_merge_may_build_on_a_merge(tmp_path):
    assert read(tmp_path, "m.yaml", merges(20)).events["e20"] == Fixed(0.1)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        pytest.param("m.yaml", merges(1100), "nesting is limited to 32 levels", id="merges"),
        ("m.yaml", YAML % "  b: {rate: 1,000,000}\n", "line 4: .* no commas"),
        ("m.xml", XML.replace("or>", "OR>"), "line 1: .* Did you mean 'or'"),
        ("m.xml", XML.replace("float", "flaot"), "line 2: .* Did you mean 'float'"),
        ("m.dft", GALILEO.replace('or "pump"', 'or "pump", "pump"'), "line 2: .* not commas"),
    ],
)
def test_a_slip_is_named(tmp_path, name, text, message):
    with pytest.raises(ForewarnError, match=message):
        read(tmp_path, name, text)
