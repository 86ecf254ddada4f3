"""The flags of networks, and a network that is given by its demands alone."""

import pytest
from queues import DATA


def test_demands_state_a_closed_network(run):
    metrics = run('solve --jobs 3 --think-time 10 --demands "10, 5" --json').data["metrics"]
    assert (metrics["throughput"]["value"], metrics["W"]["value"]) == pytest.approx(
        (9 / 109, 79 / 3)
    )


def test_the_first_argument_after_demands_is_a_question(run):
    line = 'ask "2*disk.L" W --arrival-rate 2/s --demands "cpu=0.1 s, disk=250 ms" --theory-only'
    replies = run(f"{line} --json").data["replies"]
    assert [each["theory"]["value"] for each in replies] == pytest.approx([2, 0.625])


def test_flags_change_a_file(run):
    result = run(
        "solve --json --jobs 1 --think-time 0 --demands disk=6", DATA / "format-2-closed.toml"
    )
    assert result.data["metrics"]["throughput"]["value"] == pytest.approx(1 / 16)


def test_varied_jobs_need_no_flag_and_no_values(run):
    lines = run('sweep --demands "1 2" --vary jobs --theory-only').out.splitlines()
    assert lines[2].split() == ["jobs", "throughput:", "theory", "W:", "theory"]
    assert lines[3].split() == ["1", "0.3333", "3.000"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--demands 1,2", "--demands: give the number of jobs too"),
        ("--jobs 3", "--jobs: give a MODEL, or the stations"),
        ("--jobs 3 --demands a=1,b=x", '--demands b: "x" is not a number'),
        ("--jobs 3 --demands a=", '--demands: "a=" must be a list'),
        ("--jobs 0 --demands 1", '--jobs: "0" must be a whole number'),
        ("--jobs 3 --demands 1 --servers 2", "--servers: a network has this for each station"),
        ("M/M/1 --demands 1", "--demands: this states a network by itself"),
    ],
)
def test_bad_flags_are_named(run, flags, message):
    result = run(f"solve {flags}")
    assert (result.code, message in result.err) == (2, True)
