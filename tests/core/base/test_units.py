"""Reading times, rates and link speeds with their units."""

from fractions import Fraction

import pytest

from queuescope.core import InputError
from queuescope.core.base.units import UnitConverter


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
def test_a_rate_is_read_in_any_spelling(typed):
    assert UnitConverter("min").rate(typed) == 4


@pytest.mark.parametrize("typed", ["1.5", "90 s", "90s", "1,5 Minutes", "1/40 h", "9e7 µs"])
def test_a_time_is_read_in_any_spelling(typed):
    assert UnitConverter("min").time(typed) == Fraction(3, 2)


@pytest.mark.parametrize(
    ("size", "link"),
    [("2000 bit", "1 Mbit/s"), ("250 B", "1 Mbps"), ("2 kb", "125 kB/s"), ("250 bytes", "1e6 bps")],
)
def test_a_packet_size_and_a_link_speed_give_a_time(size, link):
    assert UnitConverter("ms").transmission(size, link) == 2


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
def test_the_error_for_a_wrong_unit_names_the_cause(reader, typed, cause):
    with pytest.raises(InputError, match=cause):
        getattr(UnitConverter("s"), reader)(typed)


def test_a_month_is_refused_with_the_reason():
    with pytest.raises(InputError, match="its length varies"):
        UnitConverter("min").time("2 months")
