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
        ("time", "every 12 min", "is a rate"),
        ("rate", "30 s", "is a time"),
        ("rate", "30 minutes per set", "is a time"),
        ("rate", "1/2 min", "is a time"),
        ("time", "5 m", '"min" or "ms"'),
        ("time", "5 minuets", 'did you mean "min"'),
        ("rate", "5 k/s", "not a rate"),
    ],
)
def test_the_error_for_a_wrong_unit_names_the_cause(reader, typed, cause):
    with pytest.raises(InputError, match=cause):
        getattr(UnitConverter("s"), reader)(typed)


@pytest.mark.parametrize(
    ("typed", "per_hour"),
    [
        ("one every 12 minutes", 5),
        ("every 12 min", 5),
        ("a customer every half hour", 2),
        ("twice an hour", 2),
        ("15 jobs an hour", 15),
        ("twenty-five phone calls per hour", 25),
        ("7200 requests in an hour", 7200),
        ("6 cars/h", 6),
        ("10 sets per 8-hour day", Fraction(5, 4)),
        ("120 per 8 hour shift", 15),
        ("730 a month", 1),
        ("8760/year", 1),
    ],
)
def test_a_rate_is_read_as_it_is_worded(typed, per_hour):
    assert UnitConverter("h").rate(typed) == per_hour


@pytest.mark.parametrize(
    ("typed", "minutes"),
    [
        ("30 minutes per set", 30),
        ("1.25 min each", Fraction(5, 4)),
        ("half an hour", 30),
        ("quarter-hour", 15),
        ("three quarters of an hour", 45),
        ("an hour and a half", 90),
        ("two and a half hours", 150),
        ("1 h 30 min", 90),
        ("1 day, 2 hours and 30 s", Fraction(3121, 2)),
    ],
)
def test_a_time_is_read_as_it_is_worded(typed, minutes):
    assert UnitConverter("min").time(typed) == minutes


@pytest.mark.parametrize(
    "typed",
    [
        *(f"5 {word} per hour" for word in ("thousand", "dozen eggs", "thousnd", "pairs", "kB")),
        *("5 kpackets/s", "two hundred an hour", "5 hours a day", "a few every hour"),
        *("5 or 6 per hour", "5 per working day", "every other day", "5 per hour per machine"),
    ],
)
def test_a_word_that_changes_a_rate_is_never_ignored(typed):
    with pytest.raises(InputError):
        UnitConverter("h").rate(typed)


@pytest.mark.parametrize(
    "typed", ["8 hours per day", "30 min per dozen", "5 min per 2 sets", "1 h 30", "30 min 1 h"]
)
def test_a_word_that_changes_a_time_is_never_ignored(typed):
    with pytest.raises(InputError, match="not a plain time"):
        UnitConverter("h").time(typed)
