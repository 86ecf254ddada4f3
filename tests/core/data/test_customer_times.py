"""Reading a typed or pasted table of customers."""

import pytest

from queuescope import InputError, Scenario
from queuescope.core.data.customer_times import parse_customer_times


def scenario_of(text, arrivals_as=None, **document):
    return Scenario.from_dict(parse_customer_times(text, arrivals_as).into(document))


@pytest.mark.parametrize(
    "text",
    [
        "0 3\n5 2\n3 1.5",
        "0,3\n5,2\n3,1.5",
        "0;3\n5;2\n3;1,5",
        "1\t0\t3\n2\t5\t2\n3\t3\t1.5\n",
        "Customer\tTime since last arrival\tService time\n1\t–\t3\n2\t5\t2\n3\t3\t1.5",
        "service,interarrival\n3,0\n2,5\n1.5,3\nTotal,8",
        "Process  Arrival Time  Burst Time\nP1  0  3\nP2  5  2\nP3  8  1.5",
        "No\tRandom digit\tIAT\tArrival\tService time\tService begins\n"
        "1\t91\t0\t0\t3\t0\n2\t72\t5\t5\t2\t5\n3\t15\t3\t8\t1.5\t8",
        "Customer\t1\t2\t3\nInterarrival time\t0\t5\t3\nService time\t3\t2\t1.5",
        "interarrival 0 5 3\nservice 3 2 1.5",
        "arrival\tservice (min)\n8:58\t3\n9:03\t2\n9:06\t1.5",
        "gap (s),service (min)\n0,3\n300,2\n180,1.5",
    ],
)
def test_the_same_table_in_many_layouts(text):
    scenario = scenario_of(text)
    assert (scenario.arrival.values, scenario.service.values) == ((0, 5, 3), (3, 2, 1.5))


def test_the_notes_say_how_the_table_was_read():
    notes = " ".join(parse_customer_times("id,arrival,service\n1,0,3\n2,5,2").notes)
    assert '"arrival" as arrival times on the clock' in notes
    assert 'Not used: "id"' in notes


def test_unnamed_times_that_rise_get_a_warning_until_the_user_says_what_they_are():
    text = "0 3\n0.1 2\n0.3 1"
    assert "never fall" in parse_customer_times(text).warnings[0]
    assert not parse_customer_times(text, "clock").warnings
    assert scenario_of(text, "clock").arrival.values == (0, 0.1, 0.2)


def test_customers_who_all_arrive_at_0_are_the_start():
    assert scenario_of("0 3\n0 2", servers=2).system.start == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0\t3\n5\t\n3\t1", "line 2 has nothing"),
        ("0 3\n5 -2\n3 1", "line 2"),
        ("0 3\n5 x\n3 1", "line 2"),
        ("0,3\n5,2,7\n3,1", "line 2 has more cells"),
        ("arrival service\n0 3\n5 2\n3 1", "line 4 is earlier"),
        ("0 5 3 1\n3 2 1 2", "head two columns"),
        ("customer service\n1 3\n2 4", "no column of arrivals"),
        ("3\n4", "no column of service"),
        ("0\t3 min\n5\t2", "no unit"),
    ],
)
def test_a_doubtful_table_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_customer_times(text)
