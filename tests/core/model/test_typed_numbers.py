from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuescope.core import InputError
from queuescope.core.base.files import write_csv
from queuescope.core.base.formatting import interval_text, number_text
from queuescope.core.base.numbers import read_number, split_list
from queuescope.core.base.units import Clock


@pytest.mark.parametrize(
    ("typed", "exact"),
    [
        *[(half, "1/2") for half in ("0.5", "0,5", ".5", ",5", " 1 / 2 ", "50%", "5E-1", "0,500")],
        ("1/3", "1/3"),
        ("2e6", "2000000"),
        ("8 1/10", "81/10"),
        ("1 000/3", "1000/3"),
        *[(small, "2e-7") for small in ("2×10^-7", "2 * 10^(-7)", "2·10⁻⁷")],
        ("1,000,000", "1000000"),
        ("1.000.000", "1000000"),
        ("1\u00a0000", "1000"),
        ("1,000.5", "2001/2"),
        ("1.000,5", "2001/2"),
        ("1.000", "1"),
        ("−2", "-2"),
        (0.1, "1/10"),
        (np.float64(0.1), "1/10"),
        (np.int32(7), "7"),
    ],
)
def test_numbers_are_read_exactly(typed, exact):
    assert read_number(typed) == Fraction(exact)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,000", "could mean 1000 or 1;"),
        ("12,345", "could mean 12345 or 12.345;"),
        ("999,999", "could mean 999999 or 999.999;"),
        ("", "empty"),
        ("four", "not a number"),
        ("1/0", "divides by zero"),
        ("1.2.3", "more than one decimal mark"),
        ("2 3", 'remove "3"'),
        ("1e999999999", "past the limits"),
        ("1e-400", "past the limits"),
        (10**5000, "past the limits"),
        (float("nan"), "not a number"),
        (float("inf"), "not finite"),
        (True, "not a number"),
        ("__import__('os')", "not a number"),
    ],
    ids=lambda value: "huge" if isinstance(value, int) and value > 1 else None,
)
def test_a_bad_number_gets_its_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        read_number(typed)


@pytest.mark.parametrize(
    "typed",
    [
        "4",
        "240/h",
        "240 per hour",
        "240 / HR",
        "240 calls an hour",
        "1/15/s",
        "1 per 15 s",
        "1/15 Hz",
    ],
)
def test_rates_in_any_spelling(typed):
    assert Clock("min").rate(typed) == 4


@pytest.mark.parametrize("typed", ["1.5", "90 s", "90s", "1,5 Minutes", "1/40 h", "9e7 µs"])
def test_times_in_any_spelling(typed):
    assert Clock("min").time(typed) == Fraction(3, 2)


@pytest.mark.parametrize(
    ("size", "link"),
    [("2000 bit", "1 Mbit/s"), ("250 B", "1 Mbps"), ("2 kb", "125 kB/s"), ("250 bytes", "1e6 bps")],
)
def test_a_packet_on_a_link(size, link):
    assert Clock("ms").transmission(size, link) == 2


@pytest.mark.parametrize(
    ("reader", "typed", "cause"),
    [
        ("time", "240/h", "is a rate"),
        ("rate", "30 s", "is a time"),
        ("rate", "1/2 min", "is a time"),
        ("time", "5 m", '"min" or "ms"'),
        ("time", "5 minuets", 'did you mean "min"'),
        ("rate", "5 k/s", "not a rate"),
    ],
)
def test_a_wrong_unit_gets_its_cause(reader, typed, cause):
    with pytest.raises(InputError, match=cause):
        getattr(Clock("s"), reader)(typed)


@pytest.mark.parametrize(
    ("typed", "items"),
    [
        ("0,5; 1,5", ["0,5", "1,5"]),
        ("0,5 1,5", ["0,5", "1,5"]),
        ("[1, 2]", ["1", "2"]),
        ("1,2,3", ["1", "2", "3"]),
        ("30 s, 1 min", ["30 s", "1 min"]),
        ("30 s", ["30 s"]),
    ],
)
def test_lists_typed_as_text(typed, items):
    assert split_list(typed) == items


@pytest.mark.parametrize(
    "typed", ["1,2", "0,5,1,5", "1 / 3 2 / 3", "100 200 300 s", "1 000 2 000", "10, 20, 30 s"]
)
def test_an_ambiguous_list_is_refused(typed):
    with pytest.raises(InputError):
        split_list(typed)


@given(st.text("0123456789.,/ e-+_%hsminper∞²", max_size=12) | st.text(max_size=8))
def test_any_text_gives_a_number_or_our_own_error(typed):
    for read in (read_number, Clock("s").time, Clock("s").rate):
        try:
            assert isinstance(read(typed), Fraction)
        except InputError as error:
            assert error.reason


def test_numbers_are_shown_with_the_digits_they_have_earned():
    shown = [number_text(x) for x in (4, 0.99996, 123456.7, 2.5e-19, 0, float("inf"))]
    assert shown == ["4.000", "1.000", "123457", "2.500e-19", "0", "∞"]
    assert interval_text(3.9821, 3.9210, 4.0432) == "3.98 ± 0.06"
    assert interval_text(3.9821, 3.9661, 3.9981) == "3.982 ± 0.016"
    assert interval_text(2e-9, 1.9e-9, 2.1e-9) == "(2.00 ± 0.10)e-9"


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "a.csv", [["=1+1", "@a", "L", -1.5, None, float("nan"), True]])
    assert (tmp_path / "a.csv").read_text() == "'=1+1,'@a,L,-1.5,,,true\n"


def test_a_month_is_refused_with_the_reason():
    with pytest.raises(InputError, match="its length varies"):
        Clock("min").time("2 months")
