"""What each class gains or loses against FCFS, checked by Cobham's formulas and conservation."""

import json

import pytest
from click.testing import CliRunner

from queuescope import Scenario
from queuescope.cli.compare import command
from queuescope.study import compare_disciplines

LOADS = {"a": 0.2, "b": 0.4}
RESIDUAL = (0.4 * 2 * 0.5**2 + 0.4 * 1**2) / 2
"""The mean residual work that an arrival finds, Σ λ E[S²] / 2."""
FCFS = RESIDUAL / (1 - 0.6)
COBHAM = {
    ("priority", "a"): RESIDUAL / (1 - 0.2),
    ("priority", "b"): RESIDUAL / ((1 - 0.2) * (1 - 0.6)),
    ("priority-pr", "a"): 0.2 * 0.5 / (1 - 0.2),
    ("priority-pr", "b"): RESIDUAL / ((1 - 0.2) * (1 - 0.6)) + 1 / (1 - 0.2) - 1,
}
"""The waiting times of `two_classes`."""


def two_classes(rate=0.4, **keys):
    services = {"a": ("exponential", 0.5), "b": ("deterministic", 1)}
    classes = [
        {
            "name": name,
            "arrival": {"distribution": "exponential", "rate": rate},
            "service": {"distribution": distribution, "mean": mean},
        }
        for name, (distribution, mean) in services.items()
    ]
    return Scenario.from_dict({"classes": classes} | keys)


@pytest.fixture(scope="module")
def waits():
    """Return each class's waiting time under the priority rules. FCFS is not asked for."""
    study = compare_disciplines(
        two_classes(), "priority, priority-pr", customers=10_000, confidence="99.9%"
    )
    return {(each.discipline, each.name): each for each in study.class_results("Wq")}


def test_each_class_has_cobhams_wait_and_its_change_against_fcfs(waits):
    assert waits.keys() == COBHAM.keys()
    for key, wait in COBHAM.items():
        assert waits[key].theory.value == pytest.approx(wait)
        assert waits[key].exact_change == pytest.approx(wait - FCFS)
        assert waits[key].simulation.covers(wait)
        assert waits[key].change.covers(wait - FCFS)
        assert waits[key].change.caveat is None


def test_without_preemption_the_changes_weighted_by_load_cancel(waits):
    gain, loss = (load * waits["priority", name].change.estimate for name, load in LOADS.items())
    assert -gain == pytest.approx(loss, rel=0.02)


def test_pairing_gives_the_change_a_narrower_interval_than_the_wait_itself(waits):
    result = waits["priority", "b"]
    assert 0 < result.change.half_width < result.simulation.half_width / 2


def test_an_overloaded_queue_gets_no_verdict():
    study = compare_disciplines(two_classes(rate=0.8), "priority", customers=300, replications=3)
    assert all(x.exact_change is None and x.change.caveat for x in study.class_results("Wq"))
    assert study.class_summaries("Wq")[0].count("has no reliable figure") == 2


def test_one_run_gives_a_change_with_a_caveat():
    study = compare_disciplines(two_classes(), "priority", customers=100_000, replications=1)
    assert all("One run" in each.change.caveat for each in study.class_results("W"))


def test_the_command_prints_the_classes_as_text_and_as_json(tmp_path):
    two_classes(capacity=4).save(path := tmp_path / "two.toml")
    arguments = [str(path), "--disciplines", "fcfs,priority", "--customers", "1000"]
    assert "Priority: a gains about" in CliRunner().invoke(command, arguments).output
    fcfs, priority = json.loads(CliRunner().invoke(command, [*arguments, "--json"]).stdout)[
        "disciplines"
    ]
    assert [each["metric"] for each in priority["classes"]] == ["Wq", "W", "p_loss"] * 2
    for before, after in zip(fcfs["classes"], priority["classes"], strict=True):
        difference = after["simulation"]["estimate"] - before["simulation"]["estimate"]
        assert (before["change"], after["change"]["estimate"]) == (None, pytest.approx(difference))
