import pytest

from forewarn.evaluation.report.formats import number, percent


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.08421, "0.0842"),
        (1.2345e-12, "1.23e-12"),
        (410e6, "410,000,000"),
        (-177213.6, "-177,214"),
        (1 - 2.5e-7, "0.99999975"),
        (1, "1"),
        (float("inf"), "∞"),
        (float("nan"), "–"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_a_percentage_never_rounds_to_none_or_all():
    assert [percent(share) for share in (0, 2e-6, 0.5, 0.99999, 1 - 2e-16)] == [
        *("0.0%", "2e-4%", "50.0%", ">99.9%", "100.0%")
    ]
