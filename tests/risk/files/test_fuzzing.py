"""Whatever is done to a file, it gives a sound circuit or one clear error."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forewarn.errors import ForewarnError
from forewarn.risk.compiler import compile_circuit
from forewarn.risk.files import read_risk
from tests.paths import STORED

YAML = (STORED / "risk_format_1.yaml").read_text()
XML = """<opsa-mef><define-initiating-event name="I" event-tree="E"/>
<define-rule name="R">
<set-house-event name="h"><constant value="true"/></set-house-event></define-rule>
<define-event-tree name="E"><define-functional-event name="F"/><define-sequence name="X"/>
<define-branch name="B"><collect-formula><gate name="top"/></collect-formula><sequence name="X"/>
</define-branch><initial-state><fork functional-event="F"><path state="up"><rule name="R"/>
<collect-expression><parameter name="p"/></collect-expression><branch name="B"/></path>
<path state="down"><if><test-initiating-event name="I"/><block><collect-expression>
<float value="0.5"/></collect-expression></block></if><sequence name="X"/></path></fork>
</initial-state></define-event-tree><define-fault-tree name="T"><define-gate name="top">
<label>Top</label><cardinality min="1" max="2"><event name="a"/><house-event name="h"/>
<not><basic-event name="x"/></not></cardinality></define-gate><define-house-event name="h"/>
<define-basic-event name="a" role="private"><GLM><float value="0"/><parameter name="p"/>
<int value="2"/><system-mission-time/></GLM></define-basic-event><define-parameter name="p">
<lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/></lognormal-deviate>
</define-parameter><define-CCF-group name="G" model="MGL"><members><basic-event name="x"/>
<basic-event name="y"/></members><distribution><histogram><float value="0"/><bin>
<float value="0.1"/><float value="1"/></bin></histogram></distribution><factors><factor level="2">
<float value="0.1"/></factor></factors></define-CCF-group></define-fault-tree></opsa-mef>"""
ODD = [
    "",
    "0",
    "1",
    "-1",
    "1e308",
    "1e-320",
    "nan",
    "9" * 400,
    "[]",
    "{}",
    "*a",
    "&a",
    "<<",
    "\t",
    "\0",
    "é",
    "'",
]


def edits(text, pattern):
    """The text with a few of its tokens replaced by others, or by odd ones."""
    tokens = [token for token in re.split(f"({pattern})", text) if token]
    places = [index for index, token in enumerate(tokens) if re.fullmatch(pattern, token)]
    words = st.sampled_from(sorted({tokens[index] for index in places})) | st.sampled_from(ODD)
    changes = st.dictionaries(st.sampled_from(places), words, min_size=1, max_size=2)
    return changes.map(
        lambda chosen: "".join(chosen.get(i, t) for i, t in enumerate(tokens)).encode()
    )


def check(path, content):
    path.write_bytes(content)
    try:
        circuit = compile_circuit(read_risk(path))
    except ForewarnError as error:
        assert str(error).startswith(str(path))  # noqa: PT017
        return
    for index, node in enumerate(circuit.nodes):
        assert all(0 <= p <= 1 for p in node.probabilities)
        assert all(each < index for each in node.inputs)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


@pytest.mark.parametrize(("name", "text"), [("m.yaml", YAML), ("m.xml", XML)], ids=["YAML", "XML"])
def test_the_seeds_are_sound(folder, name, text):
    (folder / name).write_text(text)
    assert compile_circuit(read_risk(folder / name)).outcomes


@settings(derandomize=True, deadline=None, max_examples=400)
@given(edits(YAML, r"[\w.]+") | edits(YAML, r"[][{}:,\n]") | st.binary())
def test_yaml(folder, content):
    check(folder / "m.yaml", content)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(edits(XML, r'(?<==")[^"]*|^[\w.-]+$') | edits(XML, r"<[^<>]*/>") | st.binary())
def test_xml(folder, content):
    check(folder / "m.xml", content)
