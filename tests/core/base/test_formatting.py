"""Numbers are shown with the digits that their accuracy justifies."""

import pytest

from queuescope.core.base.formatting import interval_text, number_text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4, "4.000"),
        (0.99996, "1.000"),
        (123456.7, "123457"),
        (2.5e-19, "2.500e-19"),
        (0, "0"),
        (float("inf"), "∞"),
    ],
)
def test_a_number_is_shown_with_four_significant_digits(value, text):
    assert number_text(value) == text


@pytest.mark.parametrize(
    ("interval", "text"),
    [
        ((3.9821, 3.9210, 4.0432), "3.98 ± 0.06"),
        ((3.9821, 3.9661, 3.9981), "3.982 ± 0.016"),
        ((2e-9, 1.9e-9, 2.1e-9), "(2.00 ± 0.10)e-9"),
    ],
)
def test_the_margin_decides_the_digits_of_an_estimate(interval, text):
    assert interval_text(*interval) == text
