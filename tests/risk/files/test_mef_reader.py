import csv
import shutil

import pytest

from forewarn.engines.analysis import AnalysisSettings, analyze
from forewarn.errors import ForewarnError, UnsupportedError
from forewarn.risk.events import Beta, Computed, Rate
from forewarn.risk.files import read_risk
from tests.paths import PUBLIC, needs_public
from tests.risk.files.scram import needs_scram, scram

MEF = PUBLIC / "mef"
REFERENCE = (
    [*csv.DictReader((MEF / "reference.csv").read_text().splitlines())] if MEF.is_dir() else []
)
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")
TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, expression):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def parameter(expression):
    return f'<define-parameter name="p">{expression}</define-parameter>'


def tree(formula, rest=""):
    gate = f'<define-gate name="top">{formula}</define-gate>'
    return f'<define-fault-tree name="T">{gate}{rest}</define-fault-tree>'


DATA = "".join(event(name, floats(p)) for name, p in {"a": 0.1, "b": 0.2, "c": 0.3}.items())
DATA = f"<model-data>{DATA}</model-data>"


@pytest.fixture
def write(tmp_path):
    def write(body, name="model.xml"):
        (tmp_path / name).write_text(f'<?xml version="1.0"?>\n<opsa-mef>\n{body}\n</opsa-mef>')
        return tmp_path / name

    return write


def result(path, *studies):
    return analyze(read_risk(path), AnalysisSettings(studies=studies))


@needs_public
@pytest.mark.parametrize(
    "row", REFERENCE, ids=lambda row: row["files"].split()[0] + row["sequence"]
)
def test_public_models_match_their_reference(row):
    found = result(
        [MEF / name for name in row["files"].split()], *["cut_sets"] * bool(row["cut_sets"])
    )
    value = found.outcomes[row["sequence"]] if row["sequence"] else found.probability[found.top]
    assert value == pytest.approx(float(row["probability"]), rel=1e-5)
    if row["cut_sets"]:
        assert found.findings.cut_sets.count == int(row["cut_sets"])


@needs_public
def test_published_importance_and_uncertainty():
    chinese = result(
        [MEF / "Chinese/chinese.xml", MEF / "Chinese/chinese-basic-events.xml"], "importance"
    )
    e1 = chinese.table("importance").loc["e1", ["birnbaum", "achievement_worth", "reduction_worth"]]
    assert list(e1) == pytest.approx([0.0745557, 16.9902, 1.48441], rel=1e-5)
    for name, expected, tolerance in [
        ("BSCU", (0.117, 0.183), 5e-3),
        ("SmallTree", (0.0253, 0.022), 2e-3),
    ]:
        spread = result(MEF / name / f"{name}.xml", "uncertainty").findings.uncertainty[0]
        assert (spread.mean, spread.deviation) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (f"<nand>{A}{B}</nand>", 0.98),
        (f"<nor>{A}{B}</nor>", 0.72),
        (f"<iff>{A}{B}</iff>", 0.74),
        (f"<imply>{A}{B}</imply>", 0.92),
        (f'<cardinality min="0" max="1">{A}{B}{C}</cardinality>', 0.902),
        (f'<cardinality min="2" max="2">{A}{B}{C}</cardinality>', 0.092),
        (f'<or><and>{A}<not>{B}</not></and><constant value="false"/></or>', 0.08),
        ('<event name="c"/>', 0.3),
    ],
)
def test_connectives(write, formula, expected):
    assert result(write(tree(formula) + DATA)).probability["top"] == pytest.approx(expected)


@needs_scram
def test_expressions_agree_with_scram(write):
    expressions = [
        f"<GLM>{floats(0.01, 1e-4, 2e-4)}{TIME}</GLM>",
        f"<Weibull>{floats(2e4, 1.5, 100)}{TIME}</Weibull>",
        *(
            f"<periodic-test>{floats(1e-4, 720, 120, t)}</periodic-test>"
            for t in (50, 120, 840, 900)
        ),
        *(
            f"<periodic-test>{floats(1e-3, repair, 720, 120, t)}</periodic-test>"
            for repair in (1e-3, 1e-2)
            for t in (50, 500, 900, 8000)
        ),
        f"<uniform-deviate>{floats(0.1, 0.4)}</uniform-deviate>",
        f"<normal-deviate>{floats(0.3, 0.01)}</normal-deviate>",
        f"<lognormal-deviate>{floats(-6, 0.5)}</lognormal-deviate>",
        f"<lognormal-deviate>{floats(1e-3, 3, 0.9)}</lognormal-deviate>",
        f"<gamma-deviate>{floats(2, 0.01)}</gamma-deviate>",
        f"<beta-deviate>{floats(2, 30)}</beta-deviate>",
        f"<histogram>{floats(0)}<bin>{floats(0.1, 3)}</bin><bin>{floats(0.5, 1)}</bin></histogram>",
        f"<div><sub>{floats(9, 2, 1)}</sub><pi/><pow>{floats(2, 3)}</pow></div>",
        f"<ite><and><gt>{TIME}{floats(5)}</gt><bool value='true'/></and>{floats(0.1, 0.2)}</ite>",
        f"<switch><case><lt>{TIME}{floats(5)}</lt>{floats(0.1)}</case>{floats(0.3)}</switch>",
        f"<mean><exp><neg>{floats(2)}</neg></exp><min>{floats(0.3, 0.2)}</min></mean>",
    ]
    gates = "".join(
        f'<define-gate name="g{n}"><basic-event name="e{n}"/></define-gate>{event(f"e{n}", each)}'
        for n, each in enumerate(expressions)
    )
    path = write(f'<define-fault-tree name="T">{gates}</define-fault-tree>')
    found = result(path)
    assert {n: found.probability[n] for n in found.model.gates} == pytest.approx(
        scram(path), rel=1e-5
    )
    assert "gates feed no other" in found.notes[0]


def test_events_take_their_simplest_form_and_follow_the_mission_time(write):
    events = event("a", f"<exponential>{floats(1e-3)}{TIME}</exponential>")
    events += event("b", f"<beta-deviate>{floats(1, 9)}</beta-deviate>")
    events += event("c", f"<div>{TIME}{floats(1e4)}</div>")
    model = read_risk(write(tree('<event name="c"/>', events)), mission_time=100)
    assert (model.events["a"], model.events["b"]) == (Rate(1e-3), Beta(1, 9))
    assert isinstance(model.events["c"], Computed)
    assert analyze(model).probability["top"] == pytest.approx(0.01)


def test_events_that_share_a_parameter_share_its_draws(write):
    shared = parameter(f"<uniform-deviate>{floats(0, 1)}</uniform-deviate>")
    events = "".join(event(name, '<parameter name="p"/>') for name in "ab")
    spread = result(
        write(tree(f"<and>{A}{B}</and>", shared + events)), "uncertainty"
    ).findings.uncertainty[0]
    assert (spread.mean, spread.median) == pytest.approx((1 / 3, 1 / 4), rel=1e-3)


def test_private_names_hide_public_ones_in_their_own_scope(write):
    inner = f'<define-gate name="g"><and>{A}{B}</and></define-gate>{event("a", floats(0.5))}'
    component = f'<define-component name="C" role="private">{inner}</define-component>'
    found = result(write(tree(f'<or><gate name="C.g"/>{A}</or>', component) + DATA))
    assert (found.probability["T.C.g"], found.probability["top"]) == pytest.approx((0.1, 0.19))


def test_includes_and_several_files(write):
    data, bare = write(DATA, "data.xml"), write(tree(f"<and>{A}{B}</and>"), "bare.xml")
    namespace = 'xmlns:xi="http://www.w3.org/2001/XInclude"'
    nested = write(f'<include file="model.xml"/><xi:include {namespace} href="data.xml"/>', "n.xml")
    main = write(f'<include file="bare.xml"/><include file="{nested.name}"/>')
    assert result(main).probability == result([bare, data]).probability
    assert result(main).probability["top"] == pytest.approx(0.02)


def path(state, *parts):
    return f'<path state="{state}">{"".join(parts)}</path>'


def fork(name, *paths):
    return f'<fork functional-event="{name}">{"".join(paths)}</fork>'


def collect(value):
    if isinstance(value, str):
        return f"<collect-formula>{value}</collect-formula>"
    return f"<collect-expression>{floats(value)}</collect-expression>"


def event_tree(start, rest=""):
    return (
        '<define-initiating-event name="I" event-tree="E"/><define-event-tree name="E">'
        '<define-functional-event name="F"/><define-functional-event name="G"/>'
        f'<define-sequence name="X"/><define-sequence name="Y"/>{rest}'
        f"<initial-state>{start}</initial-state></define-event-tree>"
    )


X, Y, ONWARD = '<sequence name="X"/>', '<sequence name="Y"/>', '<branch name="on"/>'
IF_UP = f'<if><test-functional-event name="F" state="up"/>{collect(0.5)}{collect(0.25)}</if>'
LINKED = (
    '<define-event-tree name="Next"><define-functional-event name="H"/><define-sequence name="Z"/>'
    f'<initial-state>{collect(B)}<sequence name="Z"/></initial-state></define-event-tree>'
)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (
            event_tree(
                fork(
                    "F",
                    path("a", collect(0.2), X),
                    path("b", collect(0.7), Y),
                    path("c", collect(0.1), X),
                )
            ),
            {"X": 0.3, "Y": 0.7},
        ),
        (
            event_tree(
                fork("F", path("a", collect(0.3), X), path("b", collect(0.4), X), path("c", Y))
            ),
            {"X": 0.7, "Y": 1},
        ),
        (
            event_tree(
                fork("F", path("up", collect(0.9), ONWARD), path("down", collect(0.1), ONWARD)),
                f'<define-branch name="on">{IF_UP}{X}</define-branch>',
            ),
            {"X": 0.45 + 0.025},
        ),
        (
            event_tree(
                fork(
                    "F",
                    path("up", collect(f"<not>{A}</not>"), X),
                    path("down", collect(A), '<sequence name="L"/>'),
                ),
                '<define-sequence name="L"><event-tree name="Next"/></define-sequence>',
            )
            + LINKED
            + DATA,
            {"X": 0.9, "Z": 0.02},
        ),
    ],
    ids=["alternatives", "overlapping", "branch and condition", "link"],
)
def test_event_trees(write, body, expected):
    assert result(write(body)).outcomes == pytest.approx(expected)
    if shutil.which("scram"):
        assert scram(write(body)) == pytest.approx(expected)


def test_an_initiator_probability_scales_the_formulas(write):
    start = collect(1e-9) + fork(
        "F", path("up", collect(f"<not>{A}</not>"), X), path("down", collect(A), Y)
    )
    assert result(write(event_tree(start) + DATA)).outcomes == pytest.approx(
        {"X": 9e-10, "Y": 1e-10}, abs=0, rel=1e-9
    )


@pytest.mark.parametrize(
    ("body", "name"),
    [
        ('<define-substitution name="s"/>', "define-substitution"),
        ('<define-alignment name="s"/>', "define-alignment"),
        ('<define-extern-library name="s" path="lib"/>', "define-extern-library"),
        (tree(f"<pand>{A}{B}</pand>"), "pand"),
        (tree(A, event("d", '<extern-function name="f"/>')), "extern-function"),
        (
            tree(A, event("d", f"<periodic-test>{floats(*[1] * 11)}</periodic-test>")),
            "periodic-test",
        ),
        (event_tree(f'<set-gate name="g">{A}</set-gate>{X}'), "set-gate"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(write, body, name):
    with pytest.raises(UnsupportedError, match=f"model.xml, line 3: <{name}> is not supported"):
        read_risk(write(body + DATA))


def group(model, factors):
    members = '<members><basic-event name="x"/><basic-event name="y"/></members>'
    body = f"{members}<distribution>{floats(0.1)}</distribution>{factors}"
    return f'<define-CCF-group name="G" model="{model}">{body}</define-CCF-group>'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (tree('<gate name="Top"/>'), "'Top' is not defined. Did you mean 'top'"),
        (tree('<gate name="top"/>'), "cycle: top → top"),
        (tree('<gate name="a"/>'), "'a' is a basic-event, not a gate"),
        (tree(A, event("top", floats(0))), "'top' is a duplicate"),
        (tree(f'<atleast min="3">{A}{B}</atleast>'), "more than its 2 inputs"),
        (tree(A, event("d", "")), "'d' needs one expression"),
        (tree(A, event("d", floats(2))), "not between 0 and 1"),
        (tree(A, event("d", floats("0,1"))), "decimal point"),
        (tree(A, event("d", f"<div>{floats(0, 0)}</div>")), "probability nan"),
        (tree(A, event("d", f"<exponential>{floats(-1, -1)}</exponential>")), "0 or more"),
        (
            tree(
                A,
                event("d", '<parameter name="p"/>') + parameter('<parameter name="p"/>'),
            ),
            "depends on itself",
        ),
        (
            group(
                "phi-factor",
                f"<factors><factor>{floats(0.5)}</factor><factor>{floats(0.4)}</factor></factors>",
            ),
            "add up to 0.9",
        ),
        (group("alpha-factor", f'<factor level="2">{floats(0.5)}</factor>'), "level 1 is missing"),
        (event_tree(ONWARD, f'<define-branch name="on">{ONWARD}</define-branch>'), "cycle"),
        (event_tree(collect(3) + X), "not between 0 and 1"),
        ('<include file="absent.xml"/>', "does not exist"),
        (tree("<not>" * 300 + A + "</not>" * 300), "limited to 256 levels"),
        (tree("<or>&</or>"), "not well-formed"),
    ],
    ids=lambda value: value[-30:],
)
def test_errors_give_the_line_and_the_cause(write, body, message):
    with pytest.raises(ForewarnError, match=f"model.xml, line 3: .*{message}"):
        read_risk(write(body + DATA))


def test_entities_are_internal_and_bounded(tmp_path):
    def read(declarations):
        body = tree(A, event("a", floats("&p;")))
        (file := tmp_path / "m.xml").write_text(
            f"<!DOCTYPE opsa-mef [{declarations}]><opsa-mef>{body}</opsa-mef>"
        )
        return read_risk(file)

    assert read('<!ENTITY p "0.25">').events["a"].probability == 0.25
    levels = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    with pytest.raises(ForewarnError, match="entities may not"):
        read(f'<!ENTITY e0 "0000">{levels}<!ENTITY p "&e9;">')
    (tmp_path / "value.txt").write_text("0.25")
    with pytest.raises(ForewarnError, match="not well-formed"):
        read('<!ENTITY p SYSTEM "value.txt">')


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_in_another_encoding_than_it_declares(tmp_path, encoding):
    body = tree(A, event("a", f"<label>Vanne à 90°</label>{floats(0.1)}"))
    text = f'\r\n<?xml version="1.0" encoding="UTF-8"?><opsa-mef xmlns="urn:mef">{body}</opsa-mef>'
    (file := tmp_path / "model.txt").write_text(text, encoding=encoding)
    assert read_risk(file).labels == {"a": "Vanne à 90°"}
