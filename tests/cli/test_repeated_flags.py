"""A flag that is given twice is collected, refused or noted, but never dropped silently."""

import click
import pytest

from queuescope.cli.app import queuescope
from queuescope.cli.repeats import check_repeats
from queuescope.core import InputError

QUEUE = "M/M/1 --arrival-rate 1 --service-rate 2"


def test_find_collects_repeated_targets(run):
    model = "M/M/m --arrival-rate '100 per 30 min' --service-time '3 min' --vary servers"
    result = run(f"find {model} --target utilization<=70% --target 'P(Wq<=20 s)>=80%' --json")
    assert (result.data["value"], result.err) == (15, "")


def test_repeated_lists_are_joined(run):
    lists = "--disciplines fcfs,ps --disciplines lcfs --customers 100 --replications 2"
    results = run(f"compare {QUEUE} {lists} --json").data["disciplines"]
    assert [each["discipline"] for each in results] == ["fcfs", "ps", "lcfs"]


def test_a_flag_that_only_looks_like_a_list_is_refused(run):
    result = run(f"sweep {QUEUE} --vary servers=1,2 --vary capacity=3,4 --theory-only")
    assert (result.code, result.out) == (2, "")
    assert "--vary: this is given 2 times" in result.err


@pytest.mark.parametrize(
    "repeat", ["--service-rate=4", "--service rate=4", "--service rate=3 --service rate=4"]
)
def test_a_single_value_keeps_the_last_with_a_note(run, repeat):
    result = run(f"solve {QUEUE} {repeat} --json")
    assert result.data["load"] == 0.25
    assert '"4" replaces' in result.err


def test_the_same_value_twice_needs_no_note(run):
    assert run(f"solve {QUEUE} --service-rate 2 --json --json").err == ""


def test_a_repeated_setting_of_the_lab_gets_a_note(run):
    assert '"20" replaces "10"' in run("lab sample exponential rate=1 count=10 count=20").err


def test_no_flag_of_any_command_is_dropped_silently(capsys):
    for command in queuescope.commands.values():
        for option in command.params:
            if isinstance(option, click.Option) and not (option.is_flag or option.multiple):
                try:
                    check_repeats(command, [option.opts[0], "1", option.opts[-1], "2"])
                    message = capsys.readouterr().err
                except InputError as error:
                    message = str(error)
                assert max(option.opts, key=len) in message, (command.name, option.name)
