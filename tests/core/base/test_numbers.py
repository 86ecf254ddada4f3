"""Reading numbers and lists as people type them."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from queuescope.core import InputError
from queuescope.core.base.numbers import read_number, split_list
from queuescope.core.base.units import UnitConverter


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
        ("many", "not a number"),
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
def test_the_error_for_a_bad_number_names_the_cause(typed, cause):
    with pytest.raises(InputError, match=cause):
        read_number(typed)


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
def test_a_list_typed_as_text_is_split_into_its_items(typed, items):
    assert split_list(typed) == items


@pytest.mark.parametrize(
    "typed", ["1,2", "0,5,1,5", "1 / 3 2 / 3", "100 200 300 s", "1 000 2 000", "10, 20, 30 s"]
)
def test_an_ambiguous_list_is_refused(typed):
    with pytest.raises(InputError):
        split_list(typed)


NUMBER_LIKE = st.builds(
    "{}{}".format,
    st.text("0123456789.,", min_size=1, max_size=4),
    st.sampled_from(["", "", "/3", "e-2", "%", " s", "/h"]),
)


@pytest.mark.parametrize(
    "read",
    [read_number, UnitConverter("s").time, UnitConverter("s").rate],
    ids=["number", "time", "rate"],
)
def test_any_text_gives_a_number_or_an_input_error(read):
    accepted = []

    @given(NUMBER_LIKE, st.text("0123456789.,/ e-+_%hsminper∞²", max_size=12) | st.text(max_size=8))
    def check(number_like, junk):
        for typed in (number_like, junk):
            try:
                assert isinstance(read(typed), Fraction)
                accepted.append(typed)
            except InputError as error:
                assert error.reason

    check()
    assert len(accepted) >= 20
