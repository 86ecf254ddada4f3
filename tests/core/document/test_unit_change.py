"""A change of the time unit leaves the model as it is."""

import doctest

import pytest
from queues import SHAPES, exponential, fixed

from queuescope.core import Scenario
from queuescope.core.base.units import SECONDS_IN
from queuescope.core.document import unit_change
from queuescope.core.document.unit_change import with_time_unit

TIMES = SHAPES | {
    "a list as text": {"distribution": "empirical", "values": "0,5; 30 s; 1 1/2"},
    "rates as text": {"distribution": "hypoexponential", "rates": "2 1/3"},
    "a long list": {"distribution": "trace", "values": [n / 100 for n in range(300)]},
    "a fraction": exponential("2/3"),
    "a packet": {"distribution": "exponential", "size": 2000, "link": "1e3"},
}
BARE = {"arrival": exponential(4), "service": fixed("1e-1")}
ROUND_ROBIN = {"discipline": "rr", "quantum": "0,25"}
TABLES = {name: {"arrival": exponential("40/h"), "service": each} for name, each in TIMES.items()}
TABLES |= {
    "patience": {"arrival": fixed(2), "service": fixed(1), "patience": SHAPES["uniform"]},
    "classes": {"classes": 2 * [{"arrival": exponential(0.1), "service": fixed(1)}]} | ROUND_ROBIN,
    "stations": {
        "stations": [
            {"arrival": exponential(1), "service": fixed(0.5), "delay": 3, "routing": {"q2": 0.5}},
            {"service": SHAPES["normal"], "delay": 0} | ROUND_ROBIN,
        ]
    },
}


def in_seconds(scenario):
    """Return the first two moments of each distribution, and every fixed time, in seconds."""
    seconds = float(SECONDS_IN[scenario.time_unit])
    moments = [
        each.moment(k) * seconds**k
        for each in scenario.system.sampled_times.values()
        for k in (1, 2)
    ]
    return moments + [time * seconds for time in scenario.system.timer_lengths]


@pytest.mark.parametrize("name", TABLES)
def test_the_model_is_the_same_in_every_unit(name):
    table = TABLES[name] | {"time_unit": "min"}
    expected = in_seconds(Scenario.from_dict(table))
    for unit in ("h", "ms", None, "week", "min"):
        table = with_time_unit(table, unit)
        scenario = Scenario.from_dict(table)
        assert table.get("time_unit") == unit
        assert in_seconds(scenario) == pytest.approx(expected, rel=1e-12)


def test_bare_numbers_stay_bare_when_the_unit_is_removed():
    assert with_time_unit(BARE | {"time_unit": "min"}, None) == BARE


def test_bare_numbers_stay_bare_when_the_first_unit_is_given():
    assert with_time_unit(BARE, "h") == BARE | {"time_unit": "h"}


def test_a_half_typed_field_is_left_alone_and_the_others_keep_their_meaning():
    service = {"distribution": "empirical", "values": "1,5"}
    table = {"time_unit": "min", "arrival": exponential("4"), "service": service, "quantum": ""}
    assert with_time_unit(table, "s") == table | {"time_unit": "s", "arrival": exponential("4/min")}


def test_the_example_in_the_docstring_holds():
    assert doctest.testmod(unit_change) == (0, 1)
