"""Numbers as a reader expects them."""

import pytest

from garchcheck.core.presentation.formatting import amount, bootstrap_pvalue, number, printable


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (246_912.3, "246,900"),
        (-2_469.1, "-2,469"),
        (999.96, "1,000"),
        (2.46912, "2.469"),
        (0.0246912, "0.02469"),
        (-0.0, "0"),
        (1.2e12, "1,200,000,000,000"),
        (1.2e40, "1.2e+40"),
        (float("nan"), "nan"),
        (None, "-"),
    ],
)
def test_amounts(value, expected):
    assert amount(value) == expected


def test_parts_end_where_their_total_does():
    assert [amount(x, like=246_912) for x in (250_000.4, -3_088.2, -0.1)] == [
        "250,000",
        "-3,088",
        "0",
    ]
    assert [amount(x, like=2.5) for x in (2.5, 0.01234)] == ["2.500", "0.012"]


def test_only_a_large_number_is_written_out():
    assert [number(x, 4) for x in (246_912, 1234.6, 1.2e-7)] == ["246,900", "1235", "1.2e-07"]


@pytest.mark.parametrize(
    ("value", "draws", "expected"),
    [
        (0.01, 99, "<=0.010"),
        (0.02, 99, "0.020"),
        (1 / 300, 299, "<=0.004"),
        (0.01, 0, "0.010"),
        (1e-5, 99_999, "<0.0001"),
    ],
)
def test_a_pvalue_at_its_floor_is_a_bound(value, draws, expected):
    assert bootstrap_pvalue(value, draws) == expected


def test_a_name_cannot_reverse_the_line():
    assert printable("a\u202eb\u2067c\x1b\x9b\t\n日経") == "abc\n日経"
