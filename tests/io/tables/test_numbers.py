import pytest

from gravgis.io.tables.numbers import parse_angle, parse_number


@pytest.mark.parametrize(
    ("cell", "marks", "number"),
    [
        ("1,234", ",", 1.234),
        ("1,234", ".", 1234),
        ("1.234", ",", 1234),
        ("0,234", ".", 0.234),
        ("979 656,12", "", 979656.12),
        ("1'234'567.5", "", 1234567.5),
        ("+.5D-1", "", 0.05),
        ("－１２．５", "", -12.5),
        ("1,2,3", "", None),
        ("1_000", "", None),
        ("2020-01-13", "", None),
    ],
)
def test_numbers(cell, marks, number):
    assert parse_number(cell, set(marks)) == number


@pytest.mark.parametrize(
    "cell",
    ["34°48.3'S", "34° 48′ 18″ S", "S 34 48 18", "-34:48:18", "34.805S", "34,805° s", "34-48-18S",
     "34d48m18sS", "-34d48m18s", "3448.30S", "344818S", "34ø48'18''S", "34 deg 48.3 S"],
)  # fmt: skip
def test_angles(cell):
    assert parse_angle(cell, "NS") == pytest.approx(-34.805)


def test_the_sign_of_zero_degrees_counts():
    assert parse_angle("-0 30", "EW") == -0.5


@pytest.mark.parametrize("cell", ["34 75 N", "34.5 30 N", "34 48 E", "N 34 48 S", "-34 48 N", "N"])
def test_what_is_no_latitude(cell):
    assert parse_angle(cell, "NS") is None
