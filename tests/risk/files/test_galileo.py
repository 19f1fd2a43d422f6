import pytest

from forewarn.errors import InputError, UnsupportedError
from forewarn.risk.dynamics import Exclusive, InSequence, Trigger
from forewarn.risk.events import Fixed, Rate
from forewarn.risk.files import read_risk
from forewarn.risk.files.galileo import parse_galileo
from forewarn.risk.gates import AtLeast, Or, PriorityAnd, PriorityOr, Spare

LEAVES = 'toplevel "T";\n"A" lambda=1;\n"B" lambda=2;\n'


def test_every_kind_of_statement(tmp_path):
    text = """// a comment
    TOPLEVEL "the top"; /* another,
    over two lines */ "the top" OR V W P Q C H "F";
    V 2of3 A B "a;b//c"; W vot1 A
       B;
    P pand<= A B; Q por-incl A B; C csp A cold; H hsp B hot;
    F fdep A B; G pdep = 0.2 V A; S seq A B; M mutex A B;
    A lambda=1E-3 dorm=.5; B prob=0.1 dorm=0; “a;b//c” lambda = 2;
    cold lambda=3; hot lambda=4 dorm=0;
    """
    path = tmp_path / "all.DFT"
    path.write_text(text.replace("\n", "\r\n"), encoding="utf-16")
    model = read_risk(path, 5)
    assert (model.top, model.mission_time) == ("the top", 5)
    assert model.gates == {
        "the top": Or(tuple("VWPQCH")),
        "V": AtLeast(("A", "B", "a;b//c"), 2),
        "W": AtLeast(("A", "B"), 1),
        "P": PriorityAnd(("A", "B")),
        "Q": PriorityOr(("A", "B")),
        "C": Spare(("A", "cold")),
        "H": Spare(("B", "hot")),
    }
    pair = ("A", "B")
    triggers = Trigger("A", ("B",)), Trigger("V", ("A",), 0.2)
    assert model.dynamics == (*triggers, InSequence(pair), Exclusive(pair))
    assert list(model.events.values()) == [
        Rate(1e-3, dormancy=0.5), Fixed(0.1), Rate(2), Rate(3, dormancy=0), Rate(4, dormancy=0),
    ]  # fmt: skip
    assert model.notes == ("'hot' is a hot spare by its gate, but has dorm=0, which was used.",)


@pytest.mark.parametrize(
    "line",
    [
        *(f"T lambda=1 {key}=2;" for key in ("res", "cov", "repl", "repair", "phases", "interval")),
        "T rate=1 shape=2;",
        "T mean=1 stddev=2;",
        "T pand-excl A B;",
        "T por< A B;",
        "param x;",
    ],
)
def test_what_is_not_supported_is_refused(line):
    with pytest.raises(UnsupportedError, match=r"^x.dft, line 4: .*not supported"):
        parse_galileo(LEAVES + line, "x.dft", 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("T lamda=1;", "Did you mean 'lambda'"),
        ("T lambda=-1;", "a rate of 0 or more"),
        ("T lambda=0,5;", "decimal point"),
        ("T lambda=nan;", "expected a rate"),
        ("T lambda=1 dorm=2;", "between 0 and 1"),
        ("T lambda=1 lambda=2;", "exactly one value"),
        ("T lambda=;", "exactly one value"),
        ("T lambda=1 prob=0.1;", "either lambda= or prob="),
        ("T;", "either lambda= or prob="),
        ("T nand A B;", "unknown gate type 'nand'"),
        ("T and A C;", "'C' is not an event or a gate"),
        ("T and A T;", "depends on itself"),
        ("T and;", "no inputs"),
        ("T 2of3 A B;", "does not fit"),
        ("T vot3 A B;", "does not fit"),
        ("T wsp A A;", "listed twice"),
        ("A lambda=3;", "duplicate: see line 2"),
        ("T or A; F fdep A T;", "not a basic event"),
        ("T or A; F pdep A B;", "needs its probability"),
        ("T or A; F seq A;", "at least two"),
        ("T or A B", "semicolon"),
        ('T or "A;', "never closed"),
        ("T or A; toplevel A;", "one line"),
    ],
)
def test_errors_name_the_line(line, cause):
    with pytest.raises(InputError, match=rf"^x.dft, line 4: .*{cause}"):
        parse_galileo(LEAVES + line, "x.dft", 1)


def test_what_is_missing_is_named():
    with pytest.raises(InputError, match="mission_time=T"):
        parse_galileo(LEAVES + "T or A B;", "x.dft", None)
    with pytest.raises(InputError, match="toplevel"):
        parse_galileo("", "x.dft", 1)
    with pytest.raises(InputError, match="line 4 lack its semicolon"):
        parse_galileo(LEAVES + "T or A B\nC lambda=1;", "x.dft", 1)
